// Package s3 points real S3 clients at the built binary, each with its default
// settings but for the endpoint and the keys.
package s3
