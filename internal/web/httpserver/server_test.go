package httpserver_test

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"github.com/cubby/cubby/internal/web/httpserver"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func limits() httpserver.Options {
	return httpserver.Options{
		HeaderSize: 1024, HeaderTimeout: time.Minute, IdleTimeout: time.Minute, SilenceTimeout: time.Minute, StopTimeout: time.Second,
	}
}

func serve(t testing.TB, headerTimeout time.Duration, config *tls.Config) (address string) {
	opts := limits()
	opts.HeaderTimeout, opts.TLS = headerTimeout, config
	address, _ = serveWith(t, http.NotFoundHandler(), opts)
	return address
}

func serveWith(t testing.TB, handler http.Handler, opts httpserver.Options) (address string, stop func()) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	ctx, stop := context.WithCancel(context.Background())
	stopped := make(chan error)
	go func() { stopped <- httpserver.Serve(ctx, listener, handler, opts) }()
	t.Cleanup(func() {
		stop()
		must(t, <-stopped)
	})
	return listener.Addr().String(), stop
}

func TestHeadersAreBoundedInSizeAndTime(t *testing.T) {
	exchange := func(address, request string) string {
		conn, err := net.Dial("tcp", address)
		must(t, err)
		defer conn.Close()
		must(t, conn.SetDeadline(time.Now().Add(30*time.Second)))
		_, err = io.WriteString(conn, request)
		must(t, err)
		answer, err := io.ReadAll(conn)
		if errors.Is(err, os.ErrDeadlineExceeded) {
			t.Error("the server kept the connection")
		}
		return string(answer)
	}
	if answer := exchange(serve(t, time.Minute, nil), "GET / HTTP/1.1\r\nHost: a\r\nLong: "+strings.Repeat("x", 8192)+"\r\n\r\n"); !strings.HasPrefix(answer, "HTTP/1.1 431") {
		t.Errorf("got %q", answer)
	}
	exchange(serve(t, 50*time.Millisecond, nil), "GET / HTTP/1.1\r\nHost: a\r\n")
}

func TestARenewedCertificateIsServedOnceBothFilesAreThere(t *testing.T) {
	certFile, keyFile := filepath.Join(t.TempDir(), "cert.pem"), filepath.Join(t.TempDir(), "key.pem")
	clock := time.Now()
	write := func(path, kind string, der []byte) {
		must(t, os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}), 0o600))
		clock = clock.Add(time.Minute)
		must(t, os.Chtimes(path, clock, clock))
	}
	issue := func(name string) (writeKey func()) {
		public, private, err := ed25519.GenerateKey(nil)
		must(t, err)
		template := &x509.Certificate{DNSNames: []string{name}}
		cert, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
		must(t, err)
		key, err := x509.MarshalPKCS8PrivateKey(private)
		must(t, err)
		write(certFile, "CERTIFICATE", cert)
		return func() { write(keyFile, "PRIVATE KEY", key) }
	}
	issue("first")()
	config, err := httpserver.LoadTLS(certFile, keyFile, zerolog.Nop())
	must(t, err)
	address := serve(t, time.Minute, config)
	expect := func(name string) {
		t.Helper()
		conn, err := tls.Dial("tcp", address, &tls.Config{InsecureSkipVerify: true})
		must(t, err)
		defer conn.Close()
		if got := conn.ConnectionState().PeerCertificates[0].DNSNames[0]; got != name {
			t.Errorf("got the %s certificate, want the %s", got, name)
		}
	}
	writeKey := issue("second")
	expect("first")
	writeKey()
	expect("second")
}
