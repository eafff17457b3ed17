package e2e

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/transcache/transcache/internal/layers/manifest"
)

// swing is a link that is slow and fast by turns, from its first byte on.
type swing struct {
	slow, fast       float64 // bytes a second
	slowFor, fastFor time.Duration

	mu          sync.Mutex
	began, free time.Time
}

// swingFor returns a link between 1.5 times a title's base rate and 4 times its full rate.
func swingFor(m *manifest.Manifest, slowFor, fastFor time.Duration) *swing {
	s := &swing{slow: 1.5 * float64(m.Layers[0].Size) / m.Duration.Seconds(), slowFor: slowFor, fastFor: fastFor}
	for _, l := range m.Layers {
		s.fast += 4 * float64(l.Size) / m.Duration.Seconds()
	}
	return s
}

// pass waits for the link to carry n bytes, after those before them.
func (s *swing) pass(n int) {
	const credit = 20 * time.Millisecond // makes up for sleeping too long
	s.mu.Lock()
	if s.began.IsZero() {
		s.began, s.free = time.Now(), time.Now()
	}
	rate := s.slow
	if time.Since(s.began)%(s.slowFor+s.fastFor) > s.slowFor {
		rate = s.fast
	}
	s.free = s.free.Add(max(0, time.Since(s.free)-credit) + time.Duration(float64(n)/rate*float64(time.Second)))
	wait := time.Until(s.free)
	s.mu.Unlock()
	time.Sleep(wait)
}

// relay returns the address of a server as seen across the link.
func (s *swing) relay(t testing.TB, server string) string {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	var copies sync.WaitGroup
	copies.Go(func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			upstream := must(net.Dial("tcp", server))
			copies.Go(func() {
				defer upstream.Close()
				_, _ = io.Copy(upstream, client)
			})
			copies.Go(func() {
				defer client.Close()
				packet := make([]byte, 1460)
				for n, err := upstream.Read(packet); err == nil; n, err = upstream.Read(packet) {
					s.pass(n)
					_, _ = client.Write(packet[:n]) // if the client has gone, the next read fails
				}
			})
		}
	})
	t.Cleanup(func() {
		_ = listener.Close()
		copies.Wait()
	})
	return listener.Addr().String()
}

// playLayers plays a title into a file, and returns the layers of each GOP and the last line.
func playLayers(t testing.TB, url, into string) (layers []int, summary string) {
	_, log := command(t, "sh", "-c", `exec "$0" layers play "$1" --stdout --verbose > "$2"`, binaryPath(), url, into)
	for _, match := range regexp.MustCompile(`s: (\d) layers`).FindAllStringSubmatch(log, -1) {
		layers = append(layers, int(number(match[1])))
	}
	return layers, strings.TrimSpace(log[strings.LastIndex(log, "played"):])
}

// stallOfFile downloads a video, and returns how long a player would have waited
// after starting on its first second.
func stallOfFile(url string, ends []int64) (time.Duration, error) {
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: 2 * time.Minute}
	response, err := client.Get(url)
	if err != nil {
		return 0, err
	}
	defer response.Body.Close()
	var zero time.Time
	var stall time.Duration
	var read int64
	for second, end := range ends {
		if _, err := io.CopyN(io.Discard, response.Body, end-read); err != nil {
			return 0, err
		} else if read = end; second == 0 {
			zero = time.Now()
		}
		stall = max(stall, time.Since(zero)-time.Duration(second)*time.Second)
	}
	return stall, nil
}

// secondEnds returns how much of a file it takes to show each second.
func secondEnds(t testing.TB, file string) (ends []int64) {
	for packet := range slices.Chunk(probe(t, "packet=pts_time,size,pos", "-select_streams", "v", file), 3) {
		second := int(number(packet[0]))
		for len(ends) <= second {
			ends = append(ends, 0)
		}
		ends[second] = max(ends[second], int64(number(packet[1])+number(packet[2])))
	}
	return ends
}

// playBoth plays a layered title and a single file at once, over links that swing alike.
func playBoth(t testing.TB, dir, single, into string, slowFor, fastFor time.Duration) (layers []int, summary string, stall time.Duration) {
	copyFile(t, single, dir+"/single.mp4")
	server, ends := startNginx(t, dir).address, secondEnds(t, single)
	link := func() string {
		return "http://" + swingFor(manifestOf(dir), slowFor, fastFor).relay(t, server) + "/films/"
	}
	var download sync.WaitGroup
	var err error
	url := link() + "single.mp4"
	download.Go(func() { stall, err = stallOfFile(url, ends) })
	layers, summary = playLayers(t, link(), into)
	download.Wait()
	check(t, err)
	return layers, summary, stall
}

// Not parallel: at 1.5 times the base rate, the second GOP has under half a second to spare.
func TestLayersPlayThroughASwingingLinkWhereASingleFileStalls(t *testing.T) {
	single := generate(t, "swing.mp4", "s=320x180:r=25", 8, h264AAC+"-g 25 -crf 14 -movflags faststart")
	dir, m := layered(t, single)
	shown := filepath.Join(t.TempDir(), "shown.mkv")
	layers, summary, stall := playBoth(t, dir, single, shown, 5*time.Second, 3*time.Second)
	if !strings.Contains(summary, " 0 stalls") || layers[1] != 1 || layers[len(layers)-1] != 9 || stall == 0 {
		t.Errorf("%s, with the layers %v; the single file stalled for %v", summary, layers, stall)
	}

	base := pictures(t, dir+"/0.mp4")
	top, _ := rebuilt(t, dir, 9)
	got, last := pictures(t, shown), len(base)-m.GOPs[len(m.GOPs)-1].Pictures
	samePictures(t, "the start", got[25:50], base[25:50])
	samePictures(t, "the end", got[last:], pictures(t, top)[last:])
	sound := func(file string) string { return ffmpeg(t, "-i", file, "-map", "0:a", "-f", "md5", "-") }
	starts := func(file string) string { return fmt.Sprintf("%.5s", probe(t, "stream=start_time", file)) }
	if sound(shown) != sound(dir+"/0.mp4") || starts(shown) != starts(dir+"/0.mp4") {
		t.Errorf("the sound is not the base's, or the tracks start at %s and not %s", starts(shown), starts(dir+"/0.mp4"))
	}
}

func TestLayersPlayInFFplay(t *testing.T) {
	t.Parallel()
	_, log := command(t, "env", "SDL_VIDEODRIVER=dummy", "SDL_AUDIODRIVER=dummy", binaryPath(), "layers", "play", "../internal/layers/testdata/format1")
	if !strings.HasPrefix(log, "played 2 GOPs") || strings.Count(log, "\n") != 1 {
		t.Errorf("the log is\n%s", log)
	}
}
