package s3

import (
	"net/http"
	"time"
)

// Operations returns the name of each operation of a handler made by [New].
func Operations(handler http.Handler) (names []string) {
	for _, operations := range handler.(*server).operations {
		for _, op := range operations {
			names = append(names, op.name)
		}
	}
	return names
}

// SetPatience sets how long a slow operation may be silent.
func SetPatience(handler http.Handler, patience time.Duration) { handler.(*server).patience = patience }
