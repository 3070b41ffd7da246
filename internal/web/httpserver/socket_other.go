//go:build !linux

package httpserver

func (*conn) cork(bool) {}

func (*conn) hungUp() bool { return false }
