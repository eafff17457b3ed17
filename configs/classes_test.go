package configs_test

import (
	"regexp"
	"testing"

	"github.com/transcache/transcache/configs"
)

func TestDefaultClassesTellDevicesApart(t *testing.T) {
	for want, agents := range map[string][]string{
		"tv": {
			"Mozilla/5.0 (SMART-TV; Linux; Tizen 6.0) AppleWebKit/537.36 Version/6.0 TV Safari/537.36",
			"Mozilla/5.0 (Web0S; Linux/SmartTV) AppleWebKit/537.36 Chrome/87.0 Safari/537.36",
			"Mozilla/5.0 (Linux; Android 9; AFTMM Build/PS7285) Chrome/110.0 Mobile Safari/537.36",
			"Mozilla/5.0 (X11; Linux armv7l) AppleWebKit/537.36 Chrome/90.0 Safari/537.36 CrKey/1.54",
			"Player/2.0 (Linux; Android 12; BRAVIA 4K) ExoPlayerLib/2.19.1",
			"AppleCoreMedia/1.0.0 (Apple TV; U; CPU OS 17_1 like Mac OS X; en_gb)",
		},
		"phone": {
			"Mozilla/5.0 (iPhone; CPU iPhone OS 17_1 like Mac OS X) Version/17.1 Mobile/15E148 Safari/604.1",
			"Mozilla/5.0 (Linux; Android 14; Pixel 8) Chrome/120.0 Mobile Safari/537.36",
			"stagefright/1.2 (Linux;Android 13)",
			"ExoPlayerLib/2.19.1",
			"AndroidXMedia3/1.4.1",
		},
		"tablet": {
			"Mozilla/5.0 (iPad; CPU OS 17_1 like Mac OS X) Version/17.1 Mobile/15E148 Safari/604.1",
			"Mozilla/5.0 (Linux; Android 13; SM-X700) Chrome/120.0 Safari/537.36",
		},
		"laptop": {
			"Mozilla/5.0 (Windows NT 10.0; Win64; x64) Chrome/120.0 Safari/537.36",
			"Mozilla/5.0 (Macintosh; Intel Mac OS X 10_15_7) Version/17.1 Safari/605.1.15",
			"Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0",
		},
		"": {"Lavf59.27.100", "LibVLC/3.0.20 (LIVE555 Streaming Media v2016.11.28)", "GStreamer/1.22.0", "mpv 0.35.1", ""},
	} {
		for _, agent := range agents {
			if got := firstMatch(configs.Default().Classes, agent); got != want {
				t.Errorf("%q is in class %q, want %q", agent, got, want)
			}
		}
	}
}

func firstMatch(classes []configs.Class, agent string) string {
	for _, class := range classes {
		for _, pattern := range class.UserAgents {
			if regexp.MustCompile("(?i)" + pattern).MatchString(agent) {
				return class.Name
			}
		}
	}
	return ""
}
