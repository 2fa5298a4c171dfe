package daemon

import (
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"time"
)

// keyPair serves a certificate, and takes up its renewal without a restart.
type keyPair struct {
	certFile, keyFile string
	log               *slog.Logger

	mu       sync.Mutex
	loaded   *tls.Certificate
	modified [2]time.Time
}

func newTLSConfig(certFile, keyFile string, log *slog.Logger) (*tls.Config, error) {
	if certFile == "" && keyFile == "" {
		return nil, nil
	} else if certFile == "" || keyFile == "" {
		return nil, errors.New("TLS needs both a certificate and its key")
	}
	pair := &keyPair{certFile: certFile, keyFile: keyFile, log: log}
	if err := pair.refresh(); err != nil {
		return nil, fmt.Errorf("load the TLS certificate: %w", err)
	}
	return &tls.Config{MinVersion: tls.VersionTLS12, GetCertificate: pair.certificate}, nil
}

func (k *keyPair) certificate(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if err := k.refresh(); err != nil {
		k.log.Warn("the TLS certificate has changed but cannot be loaded; the old one stays in use", "error", err)
	}
	return k.loaded, nil
}

// refresh tries each state of the files once.
func (k *keyPair) refresh() error {
	var modified [2]time.Time
	for i, file := range []string{k.certFile, k.keyFile} {
		if info, err := os.Stat(file); err == nil {
			modified[i] = info.ModTime()
		}
	}
	if k.loaded != nil && modified == k.modified {
		return nil
	}
	k.modified = modified
	loaded, err := tls.LoadX509KeyPair(k.certFile, k.keyFile)
	if err == nil {
		k.loaded = &loaded
	}
	return err
}
