// Package outbound says which addresses the server may call. It opens no connection.
package outbound

import (
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// CheckURL refuses what is no URL of a receiver. A name in it is judged only when it is
// dialled, since it may resolve differently each time.
func CheckURL(text string, allowPrivate bool) error {
	u, err := url.Parse(text)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" {
		return errors.New("the URL must be such as https://example.com/hooks")
	}
	if port, err := strconv.ParseUint(u.Port(), 10, 16); u.Port() != "" && (err != nil || port == 0) {
		return errors.New("the URL's port must be from 1 to 65535")
	}
	host := strings.ToLower(strings.TrimSuffix(u.Hostname(), "."))
	if host == "localhost" || strings.HasSuffix(host, ".localhost") {
		host = "127.0.0.1"
	}
	if address, err := netip.ParseAddr(host); err == nil {
		return CheckAddress(address, allowPrivate)
	}
	return nil
}

// CheckAddress refuses an address that is not on the internet. allowPrivate lets loopback
// and private networks pass, but never the addresses at which clouds hand out credentials.
func CheckAddress(address netip.Addr, allowPrivate bool) error {
	a := carried(address.WithZone(""))
	switch {
	case a.IsLinkLocalUnicast(), within(a, "fd00:ec2::/32", "fd20:ce::254/128", "100.100.100.200/32", "168.63.129.16/32", "192.0.0.192/32"):
		return fmt.Errorf("%s is a link-local or metadata address, which is never called", address)
	case !a.IsValid(), a.IsUnspecified(), a.IsMulticast(), within(a, "0.0.0.0/8", "255.255.255.255/32"):
		return fmt.Errorf("%s is not the address of one machine", address)
	case allowPrivate:
	case a.IsLoopback(), a.IsPrivate(), within(a, "100.64.0.0/10", "192.0.0.0/24", "198.18.0.0/15", "240.0.0.0/4", "fec0::/10", "64:ff9b:1::/48", "2001::/32"):
		return fmt.Errorf("%s is a loopback or private address, which needs the setting webhooks.allow_private", address)
	}
	return nil
}

// carried returns the IPv4 address to which an IPv6 address leads, or else that itself.
func carried(a netip.Addr) netip.Addr {
	switch raw := a.As16(); {
	case a.IsLoopback() && !a.Is4In6():
		return a
	case a.Is4In6(), within(a, "64:ff9b::/96", "::/96", "::ffff:0:0:0/96"):
		return netip.AddrFrom4([4]byte(raw[12:]))
	case within(a, "2002::/16"):
		return netip.AddrFrom4([4]byte(raw[2:6]))
	}
	return a
}

func within(a netip.Addr, prefixes ...string) bool {
	return slices.ContainsFunc(prefixes, func(p string) bool { return netip.MustParsePrefix(p).Contains(a) })
}
