package configs_test

import (
	"math"
	"testing"

	"github.com/transcache/transcache/configs"
)

func TestSizeReads(t *testing.T) {
	for text, want := range map[string]configs.Size{
		"0":                   0,
		"1024":                1024,
		"10GiB":               10 << 30,
		"10 gib":              10 << 30,
		"10Gi":                10 << 30,
		"10 GB":               10e9,
		"10\u00a0Gb":          10e9,
		"512m":                512e6,
		" 1.5 TiB ":           3 << 39,
		"4.35MB":              4_350_000,
		"0.1KiB":              102,
		"7 bytes":             7,
		"9223372036854775807": math.MaxInt64,
	} {
		var got configs.Size
		if err := got.UnmarshalText([]byte(text)); err != nil || got != want {
			t.Errorf("%q = %d, %v; want %d", text, got, err, want)
		}
	}
}

func TestSizeRefuses(t *testing.T) {
	for text, cause := range map[string]string{
		"":                    "number",
		"GB":                  "number",
		"1.000.000":           "number",
		"-1GB":                "negative",
		"1,5 GB":              "comma",
		"1.5":                 "fraction",
		"0.0001k":             "too small",
		"8192PiB":             "too large",
		"9223372036854775808": "too large",
		"10 gigs":             "unknown unit",
		"10 000":              "unknown unit",
		"1e9":                 "unknown unit",
		"10Gbit":              "bits, not bytes",
	} {
		t.Run(text, func(t *testing.T) {
			wantError(t, new(configs.Size).UnmarshalText([]byte(text)), cause)
		})
	}
}

func TestSizeString(t *testing.T) {
	for size, want := range map[configs.Size]string{0: "0", 999: "999B", 64 << 10: "64KiB", 10 << 30: "10GiB", 10e9: "10GB"} {
		if got := size.String(); got != want {
			t.Errorf("%d bytes = %q, want %q", size, got, want)
		}
	}
}

func FuzzSize(f *testing.F) {
	for _, seed := range []string{"10GiB", "1.5 gb", "1,5", "9223372036854775807"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var size, again configs.Size
		if size.UnmarshalText([]byte(text)) != nil {
			return
		}
		if err := again.UnmarshalText([]byte(size.String())); err != nil || again != size {
			t.Errorf("%d prints as %q, which reads as %d, %v", size, size, again, err)
		}
	})
}
