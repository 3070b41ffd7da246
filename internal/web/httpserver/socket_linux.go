package httpserver

import "golang.org/x/sys/unix"

// maxUnsent keeps a socket's queue short. Its packets then leave from our
// sendfile, and not from the handling of the client's acknowledgements.
const maxUnsent = 192 << 10

// cork has the kernel send only full packets while it is on. These options are
// hints, so their errors do not matter.
func (c *conn) cork(on bool) {
	raw, err := c.SyscallConn()
	if err != nil {
		return
	}
	_ = raw.Control(func(fd uintptr) {
		corked := 0
		if on {
			corked = 1
			_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, maxUnsent)
		}
		_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_CORK, corked)
	})
}

// hungUp reports whether the client has closed its side, even behind bytes that
// have not been read.
func (c *conn) hungUp() (closed bool) {
	raw, err := c.SyscallConn()
	if err == nil {
		err = raw.Control(func(fd uintptr) {
			ready, _ := unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLRDHUP}}, 0)
			closed = ready > 0
		})
	}
	return closed || err != nil
}
