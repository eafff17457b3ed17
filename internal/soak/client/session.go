package client

import (
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"strconv"
	"strings"
	"time"
)

// Resume is the position that plays on from a pause.
const Resume = time.Duration(-1)

// Describe asks what the target holds.
func (c *Conn) Describe(ctx context.Context) (Description, error) {
	m, err := c.do(ctx, "DESCRIBE", c.target.url, "Accept: application/sdp\r\n")
	if err != nil {
		return Description{}, err
	}
	base := cmp.Or(m.get("Content-Base"), m.get("Content-Location"))
	if strings.HasPrefix(base, "/") {
		scheme, _, _ := strings.Cut(c.target.url, "://")
		base = scheme + "://" + c.target.address + base
	}
	if !strings.Contains(base, "://") {
		base = c.target.url
	}
	c.description, err = parseSDP(m.body, base)
	return c.description, err
}

// Setup starts a session with the tracks that were described.
func (c *Conn) Setup(ctx context.Context, sink Sink) error {
	c.sink = sink
	for i, track := range c.description.Tracks {
		r, err := c.newRoute(i)
		if err != nil {
			return err
		}
		c.routes = append(c.routes, r)
		m, err := c.do(ctx, "SETUP", track.url, "Transport: "+r.offer()+"\r\n")
		if err != nil {
			return err
		}
		if session := m.get("Session"); session != "" {
			const usual = 60
			seconds, _ := strconv.ParseUint(parameter(session, "timeout"), 10, 16) // unreadable is unstated
			c.session, _, _ = strings.Cut(session, ";")
			c.expiry = time.Duration(cmp.Or(seconds, usual)) * time.Second
		}
		if err := c.openRoute(i, m.get("Transport")); err != nil {
			return err
		}
	}
	return nil
}

// Play starts the media from a position, or from [Resume].
func (c *Conn) Play(ctx context.Context, from time.Duration) (Cue, error) {
	var header string
	if from != Resume {
		header = fmt.Sprintf("Range: npt=%.3f-\r\n", from.Seconds())
	}
	m, err := c.do(ctx, "PLAY", c.description.url, header)
	if err != nil {
		return Cue{}, err
	}
	if start, _, ok := parseRange(m.get("Range")); ok {
		from = start
	}
	return Cue{from, m.get("X-Cache"), parseStarts(m.get("RTP-Info"), c.description.Tracks)}, nil
}

// Pause stops the media.
func (c *Conn) Pause(ctx context.Context) error {
	_, err := c.do(ctx, "PAUSE", c.description.url, "")
	return err
}

// KeepAlive renews the session if that is due. It waits for no answer.
func (c *Conn) KeepAlive(now time.Time) error {
	if c.session == "" || now.Sub(c.asked) < c.expiry/2 {
		return nil
	}
	return c.send("OPTIONS", c.description.url, "")
}

// Report sends an RTCP packet on each track.
func (c *Conn) Report(packets [][]byte) error {
	var interleaved []byte
	for track, packet := range packets {
		r := &c.routes[track]
		if c.dialer.UDP {
			r.send(rtcpFlow, packet)
			continue
		}
		interleaved = binary.BigEndian.AppendUint16(append(interleaved, '$', byte(r.channels[rtcpFlow])), uint16(len(packet)))
		interleaved = append(interleaved, packet...)
	}
	if interleaved == nil {
		return nil
	}
	return c.write(interleaved)
}

// Close ends the session and the connection. The sink is not called after it.
func (c *Conn) Close() {
	if c.session != "" {
		// Closing with media unread resets the connection, and the request may be lost.
		_, _ = c.exchange(context.Background(), "TEARDOWN", c.description.url, "", min(time.Second, c.dialer.Timeout))
	}
	c.socket.Close()
	for _, r := range c.routes {
		r.close()
	}
	c.readers.Wait()
}
