// Package manual tests the README and the docs: it runs their commands and follows
// their links. It holds tests only.
package manual
