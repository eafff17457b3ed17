package wire

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"testing"

	"github.com/transcache/transcache/media"
)

func FuzzReceive(f *testing.F) {
	var sent bytes.Buffer
	c := NewConn(&sent)
	if err := cmp.Or(c.SendOutput(3, media.Frame{Key: true, PTS: -1, Data: []byte("picture")}), c.SendJSON(KindDone, Outcome{CPU: 1})); err != nil {
		f.Fatal(err)
	}
	f.Add(sent.Bytes())
	f.Add([]byte{byte(KindFrame), 0, 0, 0, 1, 0})
	f.Add([]byte{byte(KindData), 0xff, 0, 0, 0})
	f.Fuzz(func(t *testing.T, data []byte) {
		for c := NewConn(bytes.NewBuffer(data)); ; {
			m, err := c.Receive()
			if err == nil && m.Kind == KindFrame {
				_, err = m.Frame()
			} else if err == nil {
				err = m.JSON(new(Outcome))
			}
			if errors.Is(err, ErrBroken) && !errors.Is(err, io.EOF) {
				return
			} else if err != nil {
				t.Fatalf("%v could pass for something else than a worker's fault", err)
			}
		}
	})
}
