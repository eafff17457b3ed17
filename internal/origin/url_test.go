package origin

import (
	"strings"
	"testing"
)

func TestParseURL(t *testing.T) {
	for text, want := range map[string][3]string{
		"rtsp://host:554/dir/":      {"", "host:554", "/dir"},
		"rtsp://host/a@b":           {"", "host", "/a@b"},
		"rtsp://me:p@ss#%zz@host/x": {"p@ss#%zz", "host", "/x"},
		"rtsp://me:p%40ss@[::1]:1":  {"p@ss", "[::1]:1", ""},
		"rtsps://me:p/ss@host":      {"p/ss", "host", ""},
	} {
		u, err := ParseURL(text)
		if err != nil {
			t.Fatalf("%s: %v", text, err)
		}
		if password, _ := u.User.Password(); [3]string{password, u.Host, u.Path} != want {
			t.Errorf("%s: got %q, %q and %q, want %q", text, password, u.Host, u.Path, want)
		}
	}
	if _, err := ParseURL("rtsp://me:secret@host:port"); err == nil || strings.Contains(err.Error(), "secret") {
		t.Errorf("got %v, want an error without the password", err)
	}
}
