package outbound_test

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/cubby/cubby/internal/web/outbound"
)

func TestOnlyPublicAddressesPassUnlessPrivateOnesAreAllowed(t *testing.T) {
	for addresses, want := range map[string][2]bool{
		"93.184.215.14 172.32.0.1 2606:4700::1111 ::ffff:93.184.215.14 64:ff9b::5db8:d70e": {true, true},

		"127.0.0.1 127.9.9.9 ::1 10.0.0.1 172.16.0.1 192.168.1.1 100.64.0.1 fd12::1": {false, true},
		"::ffff:127.0.0.1 ::ffff:10.0.0.1 ::127.0.0.1 64:ff9b::a00:1 2002:7f00:1::":  {false, true},

		"169.254.169.254 169.254.0.1 fe80::1 fe80::1%eth0 fd00:ec2::254 100.100.100.200": {false, false},
		"::ffff:169.254.169.254 64:ff9b::a9fe:a9fe 2002:a9fe:a9fe::":                     {false, false},
		"0.0.0.0 :: 0.1.2.3 224.0.0.1 ff02::1 255.255.255.255":                           {false, false},
	} {
		for text := range strings.FieldsSeq(addresses) {
			address := netip.MustParseAddr(text)
			if got := [2]bool{outbound.CheckAddress(address, false) == nil, outbound.CheckAddress(address, true) == nil}; got != want {
				t.Errorf("%s passes without and with private addresses: %v, want %v", text, got, want)
			}
		}
	}
}

func TestAURLIsRefusedForWhatCanBeSeenInIt(t *testing.T) {
	for url, says := range map[string]string{
		"https://example.com/hook?token=1": "", "http://user:password@example.com:8080": "",
		"": "such as", "example.com/hook": "such as", "ftp://example.com": "such as", "https://": "such as", "https://a b/": "such as",
		"https://example.com:0": "port", "https://example.com:65536": "port",
		"http://LOCALHOST.:80": "allow_private", "http://[::1]/": "allow_private", "http://169.254.169.254/": "never",
	} {
		if err := outbound.CheckURL(url, false); (err == nil) != (says == "") || err != nil && !strings.Contains(err.Error(), says) {
			t.Errorf("%q: got %v, want %q", url, err, says)
		}
	}
}
