//go:build !linux

package httpserver

func (*conn) cork(bool) {}
