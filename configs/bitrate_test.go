package configs_test

import (
	"testing"

	"github.com/transcache/transcache/configs"
)

func TestBitrateReads(t *testing.T) {
	for text, want := range map[string]configs.Bitrate{
		"0":          0,
		"64000":      64e3,
		"9600 bps":   9600,
		"600k":       600e3,
		"600 kb/s":   600e3,
		"5 Mbps":     5e6,
		"5mbps":      5e6,
		"100Mbit":    100e6,
		"100 MBit/s": 100e6,
		"2.5 Gbits":  2.5e9,
		"1Mibit":     1 << 20,
	} {
		var got configs.Bitrate
		if err := got.UnmarshalText([]byte(text)); err != nil || got != want {
			t.Errorf("%q = %d, %v; want %d", text, got, err, want)
		}
	}
}

func TestBitrateRefuses(t *testing.T) {
	for text, cause := range map[string]string{
		"fast":       "number",
		"-5Mbit":     "negative",
		"2,5 Mbit":   "comma",
		"10000Pbit":  "too large",
		"5 MB/s":     "bytes",
		"5MBps":      "bytes",
		"5 Mbytes/s": "bytes",
		"5 Mbit/h":   "unknown unit",
		"5 ps":       "unknown unit",
	} {
		t.Run(text, func(t *testing.T) {
			wantError(t, new(configs.Bitrate).UnmarshalText([]byte(text)), cause)
		})
	}
}

func TestBitrateString(t *testing.T) {
	for rate, want := range map[configs.Bitrate]string{0: "0", 1024: "1024bit", 2500e3: "2500kbit", 100e6: "100Mbit"} {
		if got := rate.String(); got != want {
			t.Errorf("%d bits a second = %q, want %q", rate, got, want)
		}
	}
}

func FuzzBitrate(f *testing.F) {
	for _, seed := range []string{"100Mbit", "600 kb/s", "5 MBps", "1Kibps"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var rate, again configs.Bitrate
		if rate.UnmarshalText([]byte(text)) != nil {
			return
		}
		if err := again.UnmarshalText([]byte(rate.String())); err != nil || again != rate {
			t.Errorf("%d prints as %q, which reads as %d, %v", rate, rate, again, err)
		}
	})
}
