// Package cluster holds the tests and benchmarks that run several cubby processes
// on PostgreSQL and S3.
package cluster
