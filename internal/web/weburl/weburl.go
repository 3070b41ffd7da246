// Package weburl checks the addresses that an operator configures, and puts
// them in the form in which browsers send them.
package weburl

import (
	"fmt"
	"net/netip"
	"net/url"
	"strings"
)

// Base returns an http or https URL without its trailing slash.
func Base(s string) (string, error) {
	u, ok := parse(s)
	if !ok || u.Scheme != "http" && u.Scheme != "https" {
		return "", fmt.Errorf("%q is no base URL: write it as https://files.example.com or https://example.com/files", s)
	}
	return strings.TrimRight(u.String(), "/"), nil
}

// Origin returns an origin as it appears in an Origin header, or "*".
func Origin(s string) (string, error) {
	if s == "*" {
		return s, nil
	}
	u, ok := parse(s)
	if !ok || strings.Trim(u.Path, "/") != "" || strings.Contains(u.Host, "*") {
		return "", fmt.Errorf("%q is no origin: write it as https://app.example.com, or * for all", s)
	}
	host := strings.ToLower(u.Host)
	if port := u.Port(); u.Scheme == "http" && port == "80" || u.Scheme == "https" && port == "443" {
		host = strings.TrimSuffix(host, ":"+port)
	}
	return u.Scheme + "://" + host, nil
}

func parse(s string) (*url.URL, bool) {
	u, err := url.Parse(s)
	return u, err == nil && u.Scheme != "" && u.Hostname() != "" && u.User == nil && !strings.ContainsAny(s, "?#")
}

// IsLoopback reports whether a host, with or without a port, can only be this
// machine. It asks no resolver, whose answer an attacker's domain would control.
func IsLoopback(hostPort string) bool {
	host := (&url.URL{Host: hostPort}).Hostname()
	if strings.EqualFold(host, "localhost") {
		return true
	}
	addr, err := netip.ParseAddr(host)
	return err == nil && addr.IsLoopback()
}
