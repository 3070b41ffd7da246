package main

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"time"
)

// healthCommand exists for images that hold no curl.
type healthCommand struct {
	Config  string        `placeholder:"FILE" help:"The server's YAML file of settings."`
	Listen  string        `placeholder:"HOST:PORT" help:"The address that the server listens on (default 127.0.0.1:8080)."`
	Timeout time.Duration `default:"5s" help:"How long to wait for the answer."`
}

func (cmd healthCommand) Run(ctx context.Context) error {
	cfg, err := storeFlags{Config: cmd.Config}.load(map[string]string{"listen": cmd.Listen})
	if err != nil {
		return err
	}
	host, port, err := net.SplitHostPort(cfg.Listen)
	if err != nil {
		return err
	}
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	scheme := "http"
	if cfg.TLSCert != "" {
		scheme = "https"
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, scheme+"://"+net.JoinHostPort(host, port)+"/api/v1/health", nil)
	if err != nil {
		return err
	}
	// The certificate names the public host, not this address, and no secret is sent.
	transport := &http.Transport{TLSClientConfig: &tls.Config{InsecureSkipVerify: true}}
	response, err := (&http.Client{Transport: transport, Timeout: cmd.Timeout}).Do(request)
	if err != nil {
		return fmt.Errorf("the server does not answer: %w", err)
	}
	defer response.Body.Close()
	var answer struct {
		Status, Message string
		Warnings        []struct{ Message string }
	}
	if err := json.NewDecoder(io.LimitReader(response.Body, 64<<10)).Decode(&answer); err != nil || answer.Status != "healthy" {
		return fmt.Errorf("the server is not healthy: status %d, %q", response.StatusCode, answer.Message)
	}
	for _, warning := range answer.Warnings {
		fmt.Fprintf(os.Stderr, "warning: %q\n", warning.Message)
	}
	_, err = fmt.Println("healthy")
	return err
}
