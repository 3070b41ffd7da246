//go:build !unix

package directory

// checkUser has nothing to refuse where new files inherit their folder's permissions.
func checkUser(string) error { return nil }
