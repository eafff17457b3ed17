package e2e

import (
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/bluenviron/gortsplib/v5/pkg/headers"
	"github.com/pion/rtcp"
)

// The viewer plays the part of its own link: each second it reports as lost what
// that could not have carried.
func adaptsToReceiverReports(t *testing.T) {
	d := serve(t, library(t, busy(t, "2")), "")
	socket := must(net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}))
	defer socket.Close()
	c := dial(t, d.url("busy-long2.mp4"))
	r := c.want(base.StatusOK, c.do(base.Setup, c.url+"/trackID=0", "Transport", fmt.Sprintf("RTP/AVP;unicast;client_port=%d-%[1]d", socket.LocalAddr().(*net.UDPAddr).Port)))
	var granted headers.Transport
	check(t, granted.Unmarshal(r.Header["Transport"]))
	c.session, _, _ = strings.Cut(r.Header["Session"][0], ";")
	c.play("0-")
	watchAt := func(rate float64, seconds int, enough int) (versions []string) {
		for packet := make([]byte, 2000); seconds > 0 && len(versions) < enough; seconds-- {
			var bits float64
			check(t, socket.SetReadDeadline(time.Now().Add(time.Second)))
			for n, err := socket.Read(packet); err == nil; n, err = socket.Read(packet) {
				bits += 8 * float64(n)
			}
			report := rtcp.ReceiverReport{Reports: []rtcp.ReceptionReport{{SSRC: *granted.SSRC, FractionLost: uint8(255 * max(1-rate/bits, 0))}}}
			must(socket.WriteToUDP(must(report.Marshal()), &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: granted.ServerPorts[1]}))
			versions = nil
			for _, entry := range d.logged("version changed") {
				versions = append(versions, entry["version"].(string))
			}
		}
		return versions
	}
	if versions := watchAt(8e6, 4, 1); len(versions) > 0 {
		t.Fatalf("with no loss it went to %v", versions)
	}
	down := watchAt(700e3, 10, 9)
	if len(down) == 0 || len(down) > 2 || down[len(down)-1] != "240p" {
		t.Fatalf("at 700 kb/s it went to %v", down)
	}
	if up := watchAt(8e6, 40, len(down)+1); len(up) != len(down)+1 {
		t.Errorf("with the link back it went to %v", up)
	}
}
