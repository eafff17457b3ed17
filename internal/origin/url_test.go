package origin

import (
	"path"
	"path/filepath"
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

func FuzzURL(f *testing.F) {
	f.Add("p@ss#w%rd/", "host:554/a?b")
	f.Add("", "[::1]")
	f.Fuzz(func(t *testing.T, password, rest string) {
		const mark = "-secret-"
		u, err := ParseURL("rtsp://me:" + mark + password + "@" + rest)
		if !strings.Contains(password+rest, mark) && (err != nil && strings.Contains(err.Error(), mark) || err == nil && strings.Contains(URLID(u), mark)) {
			t.Errorf("the password shows: %v, %v", u, err)
		}
	})
}

func FuzzName(f *testing.F) {
	for _, name := range []string{"a/b.mp4", "a/../b", "%2e%2e/a", `a\..\b`, "..;x/a", "a//b"} {
		f.Add(name)
	}
	f.Fuzz(func(t *testing.T, name string) {
		if CheckName(name) == nil && (!filepath.IsLocal(name) || path.Clean(name) != name) {
			t.Errorf("%q passes", name)
		}
	})
}
