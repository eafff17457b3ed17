package e2e

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/transcache/transcache/internal/layers/manifest"
)

const layersFixture = "../internal/layers/testdata/format1"

// layered encodes a video into a new folder.
func layered(t testing.TB, video string, flags ...string) (string, *manifest.Manifest) {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "title")
	command(t, binaryPath(), append([]string{"layers", "encode", video, dir}, flags...)...)
	return dir, manifestOf(dir)
}

func manifestOf(dir string) *manifest.Manifest {
	return must(manifest.Read(bytes.NewReader(must(os.ReadFile(filepath.Join(dir, manifest.Name))))))
}

// rebuilt decodes a layered title into a new file.
func rebuilt(t testing.TB, title string, layers int) (path, warnings string) {
	t.Helper()
	path = filepath.Join(t.TempDir(), "rebuilt.y4m")
	_, warnings = command(t, binaryPath(), "layers", "decode", title, "--layers", fmt.Sprint(layers), "--output", path)
	return path, warnings
}

// oneKeyframe has 75 pictures, of a size that is no multiple of 8.
func oneKeyframe(t testing.TB) string {
	return generate(t, "one-keyframe.mp4", "s=214x122:r=25", 3, h264AAC+"-g 1000 -crf 12")
}

func TestEachLayerGivesThePSNROfItsManifest(t *testing.T) {
	t.Parallel()
	dir, m := layered(t, oneKeyframe(t))
	if len(m.GOPs) != 3 || m.Layers[8].PSNR < 42 || m.Layers[0].PSNR > 38 {
		t.Errorf("there are %d GOPs, and the layers are %+v", len(m.GOPs), m.Layers)
	}
	for _, layers := range []int{1, 6, 9} {
		path, _ := rebuilt(t, dir, layers)
		if got, want := psnr(t, path, oneKeyframe(t), "214:122"), m.Layers[layers-1].PSNR; math.Abs(got-want) > 0.001 {
			t.Errorf("%d layers give %.4f dB, and the manifest says %.4f", layers, got, want)
		}
		if layers == 1 {
			samePictures(t, "the base as ffmpeg plays it", pictures(t, dir+"/0.mp4"), pictures(t, path))
		}
	}
}

func TestLayersOfUnusualVideos(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name, picture, encoding string
		width, height, pictures int
	}{
		{"odd-silent.mkv", "s=64x48:r=10", "-vf scale=65:49,setsar=1 -pix_fmt yuv444p -c:v ffv1 -an", 64, 48, 30},
		{"open-gop.mp4", "s=64x48:r=25", "-c:v libx264 -x264-params open-gop=1:keyint=18:b-adapt=0:scenecut=0 -c:a ac3 -ac 6", 64, 48, 75},
		{"one-picture.mp4", "s=32x18:r=25", "-frames:v 1 -c:v libx264 -an", 32, 18, 1},
	} {
		dir, m := layered(t, generate(t, "layers-"+c.name, c.picture, 3, c.encoding))
		path, _ := rebuilt(t, dir, 9)
		if n := len(pictures(t, path)); n != c.pictures || m.Video.Width != c.width || m.Video.Height != c.height || m.Layers[8].PSNR < 42 {
			t.Errorf("%s: %d pictures of %d×%d at %.1f dB", c.name, n, m.Video.Width, m.Video.Height, m.Layers[8].PSNR)
		}
		if silent := strings.Contains(c.encoding, "-an"); silent != (m.Audio == nil) {
			t.Errorf("%s: the sound is %+v", c.name, m.Audio)
		}
	}
}

func TestADamagedLayerCostsOneGOPItsQuality(t *testing.T) {
	t.Parallel()
	dir, m := layered(t, oneKeyframe(t))
	with := func(title string, layers int) ([]string, string) {
		path, warnings := rebuilt(t, title, layers)
		return pictures(t, path), warnings
	}
	six, _ := with(dir, 6)
	eight, _ := with(dir, 8)

	offset, size := m.GOPs[1].Range(6)
	data := must(os.ReadFile(dir + "/6.layer"))
	data[offset+size/2]++
	check(t, os.WriteFile(dir+"/6.layer", data, 0o600))
	check(t, os.Remove(dir+"/8.layer"))
	server := "http://" + startNginx(t, dir).address
	for _, title := range []string{dir, server + "/films/", server + "/whole/manifest.json"} {
		got, warnings := with(title, 9)
		samePictures(t, title, got, slices.Concat(eight[:25], six[25:50], eight[50:]))
		if strings.Count(warnings, "\n") != 2 || !strings.Contains(warnings, "6.layer, GOP 1") || !strings.Contains(warnings, "8.layer: file does not exist") {
			t.Errorf("%s: the warnings are\n%s", title, warnings)
		}
	}
}

func TestLayersRefuseBadInputAndKeepTheUsersFiles(t *testing.T) {
	t.Parallel()
	const fixture = layersFixture
	dir, broken := t.TempDir(), library(t, must(filepath.Glob(fixture+"/*"))...)
	check(t, os.Truncate(broken+"/0.mp4", manifestOf(broken).Layers[0].Size-1))
	mine := filepath.Join(dir, "mine.y4m")
	check(t, os.WriteFile(mine, []byte("precious"), 0o600))
	for want, args := range map[string][]string{
		"is not empty":          {"encode", oneKeyframe(t), dir},
		"not a directory":       {"encode", oneKeyframe(t), mine},
		"not a video":           {"encode", mine, dir + "/new"},
		"it has no pictures":    {"encode", made(t, "layers-sound.wav", "-f", "lavfi", "-i", "sine=d=1"), dir + "/new"},
		"is not a file":         {"encode", dir, dir + "/new"},
		"not an earlier output": {"decode", fixture, "--output", mine},
		"from 1 to 9":           {"decode", fixture, "--layers", "10", "--output", dir + "/new"},
		"manifest.json":         {"decode", dir, "--output", dir + "/new"},
		"0.mp4, GOP 1":          {"decode", broken, "--output", dir + "/new"},
	} {
		out, err := exec.CommandContext(t.Context(), binaryPath(), append([]string{"layers"}, args...)...).CombinedOutput()
		if err == nil || !strings.Contains(string(out), want) {
			t.Errorf("%q: got %v and %q, want %q", args, err, out, want)
		}
	}
	if left := must(os.ReadDir(dir)); len(left) != 1 || string(must(os.ReadFile(mine))) != "precious" {
		t.Errorf("the folder now holds %v", left)
	}
	earlier, _ := rebuilt(t, fixture, 1)
	command(t, binaryPath(), "layers", "decode", fixture, "--output", earlier)
}
