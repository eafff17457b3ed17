// Package certificate serves a TLS certificate from files that may be replaced.
package certificate

import (
	"crypto/tls"
	"fmt"
	"os"
	"sync"

	"go.uber.org/zap"
)

// Config returns a server's configuration. Each handshake takes up files that
// have changed; while they do not make a pair, the last one that did is served.
func Config(certFile, keyFile string, log *zap.Logger) (*tls.Config, error) {
	p := &pair{certFile: certFile, keyFile: keyFile}
	if err := p.refresh(); err != nil {
		return nil, err
	}
	return &tls.Config{MinVersion: tls.VersionTLS12, GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) {
		p.mu.Lock()
		defer p.mu.Unlock()
		if err := p.refresh(); err != nil {
			log.Warn("serving the certificate read before", zap.Error(err))
		}
		return p.certificate, nil
	}}, nil
}

type pair struct {
	certFile, keyFile string

	mu          sync.Mutex
	seen        string
	certificate *tls.Certificate
}

func (p *pair) refresh() error {
	state := stateOf(p.certFile) + stateOf(p.keyFile)
	if state == p.seen {
		return nil
	}
	p.seen = state
	certificate, err := tls.LoadX509KeyPair(p.certFile, p.keyFile)
	if err != nil {
		return fmt.Errorf("reading tls_certificate and tls_key: %w", err)
	}
	p.certificate = &certificate
	return nil
}

func stateOf(path string) string {
	info, err := os.Stat(path)
	if err != nil {
		return err.Error()
	}
	return fmt.Sprint(info.Size(), info.ModTime(), info.Mode())
}
