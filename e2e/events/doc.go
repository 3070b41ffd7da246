// Package events tests the feed and webhooks of the built binary, under load and kill -9.
package events
