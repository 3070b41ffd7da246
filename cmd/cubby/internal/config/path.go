package config

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

var urlScheme = regexp.MustCompile(`^[a-zA-Z][a-zA-Z0-9+.-]+://`)

// Path reads the name of a local file or folder. No shell expands ~ in a YAML
// file, in a unit's variables or after --data=, so it is done here.
func Path(s string) (string, error) {
	if scheme := urlScheme.FindString(s); scheme != "" { // the rest may hold a password
		return "", fmt.Errorf("%s… is a URL, and this must be a path on this machine", scheme)
	}
	rest, ok := strings.CutPrefix(s, "~")
	if !ok || rest != "" && !os.IsPathSeparator(rest[0]) {
		return s, nil
	}
	// Data that is in a folder named ~ must not seem to have vanished.
	if _, err := os.Stat(s); err == nil && rest != "" {
		return s, nil
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return "", fmt.Errorf("%q starts in the home folder, but %w", s, err)
	}
	return filepath.Join(home, rest), nil
}
