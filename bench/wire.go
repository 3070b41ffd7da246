package main

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http/httputil"
	"strconv"
	"time"
)

// patience bounds one request.
const patience = 5 * time.Minute

// request is HTTP/1.1. The load shares its cores with the server, and net/http's
// client would take so much of them that every server looked alike.
type request struct {
	method, path string
	header       string // whole lines
	// The body is text, or else size bytes that no other request has.
	text string
	size int64
}

// conn is one keep-alive connection.
type conn struct {
	address string
	socket  net.Conn
	in      *bufio.Reader
	out     []byte
	block   []byte // random

	// Of the last response:
	location string
	received int64
}

func newConn(address string) *conn { return &conn{address: address} }

func (c *conn) close() {
	if c.socket != nil {
		c.socket.Close()
		c.socket = nil
	}
}

// do sends a request and reads its response, which must be a success.
func (c *conn) do(r request) (err error) {
	if c.socket == nil {
		if c.socket, err = net.Dial("tcp", c.address); err != nil {
			return err
		}
		c.in = bufio.NewReaderSize(c.socket, 256<<10)
	}
	if err = c.socket.SetDeadline(time.Now().Add(patience)); err == nil {
		err = c.send(r)
	}
	if err == nil {
		err = c.receive()
	}
	if err != nil {
		c.close()
		return fmt.Errorf("%s %s%s: %w", r.method, c.address, r.path, err)
	}
	return nil
}

func (c *conn) send(r request) error {
	out := append(append(append(c.out[:0], r.method...), ' '), r.path...)
	out = append(append(append(append(out, " HTTP/1.1\r\nHost: "...), c.address...), "\r\n"...), r.header...)
	if r.method != "GET" {
		out = append(strconv.AppendInt(append(out, "Content-Length: "...), r.size+int64(len(r.text)), 10), "\r\n"...)
	}
	out = append(append(out, "\r\n"...), r.text...)
	first := c.distinct(r.size)
	c.out = append(out, first...)
	_, err := c.socket.Write(c.out)
	for left := r.size - int64(len(first)); left > 0 && err == nil; left -= int64(len(c.block)) {
		_, err = c.socket.Write(c.distinct(left))
	}
	return err
}

// distinct returns up to a block of bytes that no store has seen.
func (c *conn) distinct(size int64) []byte {
	size = min(size, 1<<20)
	for int64(len(c.block)) < size {
		c.block = binary.LittleEndian.AppendUint64(c.block, rand.Uint64())
	}
	if size >= 8 {
		binary.LittleEndian.PutUint64(c.block[size-8:], rand.Uint64())
	}
	return c.block[:size]
}

func (c *conn) receive() error {
	line, err := c.in.ReadSlice('\n')
	if err != nil || len(line) < len("HTTP/1.1 200") {
		return fmt.Errorf("no response: %w", err)
	}
	status, length, chunked, last := string(line[9:12]), 0, false, false
	for c.location = ""; ; {
		if line, err = c.in.ReadSlice('\n'); err != nil {
			return err
		}
		name, value, isHeader := bytes.Cut(line, []byte(":"))
		if !isHeader {
			break
		}
		switch value = bytes.TrimSpace(value); {
		case bytes.EqualFold(name, []byte("Content-Length")):
			length, _ = strconv.Atoi(string(value))
		case bytes.EqualFold(name, []byte("Location")):
			c.location = string(value)
		case bytes.EqualFold(name, []byte("Transfer-Encoding")):
			chunked = true
		case bytes.EqualFold(name, []byte("Connection")):
			last = bytes.EqualFold(value, []byte("close"))
		}
	}
	if status[0] != '2' {
		body, _ := c.in.Peek(min(length, 500))
		return fmt.Errorf("status %s: %q", status, body)
	}
	if c.received = int64(length); !chunked {
		_, err = c.in.Discard(length)
	} else if c.received, err = io.Copy(io.Discard, httputil.NewChunkedReader(c.in)); err == nil {
		_, err = c.in.Discard(len("\r\n"))
	}
	if last {
		c.close()
	}
	return err
}
