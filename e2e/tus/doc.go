// Package tus tests resumable uploads with tus-js-client, on one machine and across two nodes.
package tus
