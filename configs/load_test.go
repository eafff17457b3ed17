package configs_test

import (
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/transcache/transcache/configs"
)

func load(t *testing.T, text string) (configs.Config, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "site.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return configs.Load(path)
}

func wantConfig(t *testing.T, text string, want configs.Config) {
	t.Helper()
	got, err := load(t, text)
	if err != nil {
		t.Fatalf("%q: %v", text, err)
	}
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty(), cmpopts.EquateComparable(netip.Prefix{})); diff != "" {
		t.Errorf("%q (-want +got):\n%s", text, diff)
	}
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("error %v, want it to hold %q", err, part)
		}
	}
}

func TestLoadOverlaysTheDefaults(t *testing.T) {
	t.Setenv("HOME", "/home/ann")
	want := configs.Default()
	want.Origin, want.CacheDir, want.RTSP = "rtsp://ann:p#ss@library/films", "/home/ann/cache", ":554"
	want.CacheSize, want.Revalidate, want.MaxCPU, want.DefaultClass = 0, 0, 1.5, "Cabin"
	want.Limits.Pause = 90 * time.Minute
	want.Ladder = []configs.Step{
		{Name: "1080", ShortSide: 1080, VideoBitrate: 5e6, AudioBitrate: 128e3, MaxFPS: 30},
		{Name: "Slides", ShortSide: 720, VideoBitrate: 200e3, AudioBitrate: 32e3, MaxFPS: 7.5},
	}
	want.Classes = []configs.Class{{Name: "Cabin", Version: "Slides", UserAgents: []string{`\bKiosk`}, Networks: []netip.Prefix{
		netip.MustParsePrefix("10.8.0.0/16"), netip.MustParsePrefix("192.0.2.7/32"), netip.MustParsePrefix("2001:db8::1/128"),
	}}}
	wantConfig(t, `
origin: rtsp://ann:p#ss@library/films
cache_dir: ~/cache
rtsp: :554
cache_size: 0
revalidate: 0
max_cpu: 1.5
limits: {pause: 1h 30m}
ladder:
- {name: 1080, short_side: 1080, video_bitrate: 5M, audio_bitrate: 128k}
- {name: Slides, short_side: 720, video_bitrate: 200k, audio_bitrate: 32k, max_fps: 7.5}
classes:
- name: Cabin
  version: slides
  user_agents: '\bKiosk'
  networks: [10.8.1.1/16, 192.0.2.7, '2001:db8::1']
default_class: cabin
`, want)
}

func TestLoadTakesAnEmptyFile(t *testing.T) {
	for _, text := range []string{"", "\n\n", "\uFEFF", "\xff\xfe", "# nothing\n", "---\n", "limits:\n  # pause: 2h\nladder:\n"} {
		wantConfig(t, text, configs.Default())
	}
}

func TestLoadTakesFilesAsPeopleSaveThem(t *testing.T) {
	const clean = "cache_size: 5GB\npolicy: tec-11\nlog_level: warn\nlimits:\n  first_request: 3s\n"
	want := configs.Default()
	want.CacheSize, want.Policy, want.LogLevel, want.Limits.FirstRequest = 5e9, "tec-11", "warn", 3*time.Second
	crlf := strings.ReplaceAll(clean, "\n", "\r\n")
	for name, text := range map[string]string{
		"clean":             clean,
		"byte-order mark":   "\uFEFF" + clean,
		"CRLF":              crlf,
		"UTF-16":            "\xff\xfe" + strings.Join(strings.Split(crlf, ""), "\x00") + "\x00",
		"capitals":          strings.ToUpper(clean),
		"dashes":            strings.ReplaceAll(clean, "_", "-"),
		"tabs as spacing":   strings.NewReplacer(": ", ":\t", "\n", "\t\n\t# note\n").Replace(clean),
		"no-break spaces":   strings.ReplaceAll(clean, ": ", ":\u00a0"),
		"repeated marker":   "--- # one\n---\n" + clean,
		"Latin-1 comment":   "# caf\xe9\n" + clean,
		"no last newline":   strings.TrimSpace(clean),
		"document markers":  "%YAML 1.2\n---\n" + clean + "...\n",
		"JSON in camelCase": "{\n\t\"cacheSize\": 5000000000, \"policy\": \"tec-11\", \"logLevel\": \"warn\",\n\t\"limits\": {\"firstRequest\": \"3 s\"}\n}",
	} {
		t.Run(name, func(t *testing.T) { wantConfig(t, text, want) })
	}
}

func TestLoadNamesTheLineAndTheCause(t *testing.T) {
	const step = "- {name: a, short_side: 360, video_bitrate: 600k, audio_bitrate: 64k}\n"
	for _, test := range []struct{ text, line, cause string }{
		{"burst: 1s\r\n\r\ncache_szie: 1GB\r\n", "3", `did you mean "cache_size"?`},
		{"limits:\n  conections: 5", "2", `did you mean "connections"?`},
		{"bandwidth: 5M", "1", `did you mean "max_bandwidth"?`},
		{"limits:\npause: 2h", "2", `indent it under "limits"`},
		{"colour: red", "1", "origin, origins, origin_timeout"},
		{"cache_size: 1GB\n# more\nCache-Size: 2GB", "3", "already set on line 1"},
		{"limits:\n\tpause: 2h", "2", "tab"},
		{"limits:\n\u00a0\u00a0pause: 2h", "2", "no-break"},
		{"burst: 1s\n\x00\x01", "2", "plain text"},
		{"burst=1s", "1", `"key: value"`},
		{"burst: 1s\norigin: 'films", "2", "invalid YAML"},
		{"burst: 1s\n---\nburst: 2s", "3", "second document"},
		{"burst: 1s\n---\n---\nburst: 2s", "4", "second document"},
		{strings.Repeat("a:\n", 100_000), "10001", "limit of 10000"},
		{"burst: &b 1s\nrevalidate: *b", "1", "anchors"},
		{"ladder: " + strings.Repeat("[", 100_000), "1", "nested"},
		{strings.Repeat("- ", 100_000), "1", "nested"},
		{"origin: /films/caf\xe9", "1", "UTF-8"},
		{`origin: "D:\videos"`, "1", "single quotes"},
		{"origin: “/films”", "1", "typographic"},
		{"origin: [a, b]", "1", "one value"},
		{"\ncache_size: 1,5 GB", "2", `cache_size: cannot read "1,5 GB": a comma`},
		{"burst: 2", "1", "duration"},
		{"burst: 1 30s", "1", "unit after each number"},
		{"max_cpu: 1,5", "1", "1.5"},
		{"max_cpu: NaN", "1", "max_cpu: must be from 0"},
		{"max_generations: 1.5", "1", "whole number"},
		{"\n\npolicy: fifo", "3", "choose one of"},
		{"limits:\n  pause: 2h\n  connections: 0", "3", "limits.connections: must be at least 1"},
		{"ladder:\n" + step + "- name: b\n  short_side: 240", "3", "ladder[1].video_bitrate"},
		{"ladder:\n" + step + step, "3", "already names"},
		{"burst: 1s\nladder:\n" + step, "2", `add a "classes" list whose versions are among source, a`},
		{"burst: 1s\nclasses:\n- {name: all, version: 360p}", "2", "set default_class to one of all"},
		{"classes:\n- name: tv\n  version: source\n  user_agents:\n  - ok\n  - '(tv'", "6", "missing closing )"},
		{"classes:\n- name: tv\n  networks:\n  - 10.0.0.0/33", "4", "address or network"},
	} {
		t.Run(test.cause, func(t *testing.T) {
			_, err := load(t, test.text)
			wantError(t, err, "site.yaml: line "+test.line+": ", test.cause)
		})
	}
}

func TestLoadRefusesWhatIsNoConfigFile(t *testing.T) {
	folder := t.TempDir()
	_, err := configs.Load(folder)
	wantError(t, err, folder, "is a directory")
	_, err = configs.Load(filepath.Join(folder, "absent.yaml"))
	wantError(t, err, "absent.yaml", "no such file")

	full := strings.Repeat("#", 1<<20)
	wantConfig(t, full, configs.Default())
	_, err = load(t, full+"#")
	wantError(t, err, "site.yaml", "limit of 1MiB")
}

func TestErrorsWithholdThePassword(t *testing.T) {
	for _, text := range []string{
		"origin: URL\n  burst: 1s", "origin: 'URL", "origin: URL\norigin: URL", "origin:URL", "origin URL: x",
		"origin: URL\nburst: [", "orign: URL", "origin: |URL", "%URL", "rtsp: URL", "burst: URL", "cache_size: 1URL", "policy: URL",
		"classes: [{name: 'URL'}]", "classes: [{name: a, version: source, user_agents: '(URL'}]",
	} {
		_, err := load(t, strings.ReplaceAll(text, "URL", "rtsp://ann:sesame@library/films"))
		if err == nil || strings.Contains(err.Error(), "sesame") {
			t.Errorf("%q: error %v, want one without the password", text, err)
		}
	}
}

func FuzzLoad(f *testing.F) {
	for _, seed := range []string{sample(f), "limits: {pause: 1h}", "classes:\n- name: tv\n  networks: ['::1']", "? a\n: |\n b"} {
		f.Add(seed)
	}
	located := regexp.MustCompile(`site\.yaml: line [1-9]\d*: `)
	f.Fuzz(func(t *testing.T, text string) {
		c, err := load(t, text)
		if err != nil {
			if !located.MatchString(err.Error()) {
				t.Errorf("error names no line: %v", err)
			}
			return
		}
		c.Origin = "films"
		if err := c.Validate(); err != nil {
			t.Errorf("Load accepted what Validate refuses: %v", err)
		}
	})
}
