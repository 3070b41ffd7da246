package clustertest

import (
	"io"
	"net"
	"sync"
	"testing"
)

// Proxy stands between a test's nodes and a service that other tests use too,
// so that it can go away for this test alone.
type Proxy struct {
	// URL is the catalog's or the storage's, through the proxy.
	URL string

	mu      sync.Mutex
	changed *sync.Cond
	state   proxyState
	conns   map[net.Conn]struct{}
}

type proxyState int

const (
	passing proxyState = iota
	cut
	frozen
)

// NewProxy starts a proxy for a URL that [New] returned.
func NewProxy(t testing.TB, serviceURL string) *Proxy {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	p := &Proxy{conns: map[net.Conn]struct{}{}}
	p.changed = sync.NewCond(&p.mu)
	u := parse(t, serviceURL)
	target := u.Host
	if u.Scheme == "s3" {
		endpoint := parse(t, u.Query().Get("endpoint"))
		target, endpoint.Host = endpoint.Host, listener.Addr().String()
		p.URL = withParameter(u, "endpoint", endpoint.String())
	} else {
		u.Host = listener.Addr().String()
		p.URL = u.String()
	}
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go p.serve(client, target)
		}
	}()
	t.Cleanup(func() {
		listener.Close()
		p.Cut()
	})
	return p
}

// Cut breaks every connection, and each new one, as a server that stopped does.
func (p *Proxy) Cut() { p.set(cut) }

// Freeze passes nothing on and breaks nothing, as a lost network does.
func (p *Proxy) Freeze() { p.set(frozen) }

// Restore ends a Cut or a Freeze.
func (p *Proxy) Restore() { p.set(passing) }

func (p *Proxy) set(state proxyState) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.state = state; state == cut {
		for c := range p.conns {
			c.Close()
		}
	}
	p.changed.Broadcast()
}

func (p *Proxy) serve(client net.Conn, target string) {
	defer client.Close()
	server, err := net.Dial("tcp", target)
	if err != nil {
		return
	}
	defer server.Close()
	p.mu.Lock()
	p.conns[client] = struct{}{}
	p.mu.Unlock()

	go func() {
		_, _ = io.Copy(valve{p, server}, client)
		server.Close()
	}()
	_, _ = io.Copy(valve{p, client}, server)

	p.mu.Lock()
	delete(p.conns, client)
	p.mu.Unlock()
}

type valve struct {
	p  *Proxy
	to io.Writer
}

func (v valve) Write(data []byte) (int, error) {
	v.p.mu.Lock()
	for v.p.state == frozen {
		v.p.changed.Wait()
	}
	state := v.p.state
	v.p.mu.Unlock()
	if state == cut {
		return 0, net.ErrClosed
	}
	return v.to.Write(data)
}
