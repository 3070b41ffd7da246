// Package e2e tests the built cubby binary from outside: as processes that share
// a directory, crash and restart, and with real clients. It holds tests only.
package e2e
