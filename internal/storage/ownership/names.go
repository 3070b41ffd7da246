package ownership

import (
	"regexp"
	"strings"

	"github.com/cubby/cubby/internal/storage/record"
	"github.com/cubby/cubby/tenant"
)

// The names of the layout, below a tenant's folder and below a user's. A name that
// is missing here would outlive its owner's erasure.
const (
	id       = `[0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}`
	sum      = `[0-9a-f]{64}`
	segments = id + `\.segments`
)

var (
	tenantFiles   = anyOf(`\.tenant\.json`, `\.blobs/[0-9a-f]{2}/[0-9a-f]{2}/`+sum)
	tenantFolders = anyOf(`\.blobs(/[0-9a-f]{2}){0,2}`)
	userFiles     = anyOf(`\.scope\.json`, `lookup\.json`, `(trash/)?`+id+`(\.json)?`, segments+`/\d+-\d+`,
		`documents/`+sum+`(\.[a-z0-9]+)?`, `documents/[^/]+\.document\.json`)
	userFolders = anyOf(`trash`, `documents`, segments)
	// cutFolder is the folder of an id that is too long to be its own name.
	cutFolder = anyOf(`[a-z0-9%._@-]+~` + sum)
)

func anyOf(patterns ...string) *regexp.Regexp {
	return regexp.MustCompile(`^(` + strings.Join(patterns, `|`) + `)$`)
}

// OwnFile reports whether Cubby gives files this name.
func OwnFile(name string) bool { return own(name, false, tenantFiles, userFiles) }

// OwnFolder reports whether Cubby gives folders this name.
func OwnFolder(name string) bool { return own(name, true, tenantFolders, userFolders) }

func own(name string, isFolder bool, ofTenant, ofUser *regexp.Regexp) bool {
	top, inTenant, deeper := strings.Cut(name, "/")
	switch {
	case top == record.Private:
		return true
	case !isOwnersFolder(top):
		return false
	case !deeper:
		return isFolder
	case ofTenant.MatchString(inTenant):
		return true
	}
	user, inUser, deeper := strings.Cut(inTenant, "/")
	return isOwnersFolder(user) && (!deeper && isFolder || ofUser.MatchString(inUser))
}

func isOwnersFolder(name string) bool {
	_, ok := tenant.ParseFolder(name)
	return ok || cutFolder.MatchString(name)
}

// harmless reports whether a name is one that volumes and desktops leave about.
// No tenant or user can have it, and it says nothing about whose a place is.
func harmless(name string) bool {
	base := name[strings.LastIndex(name, "/")+1:]
	if base == name && (base[0] == '.' || base == "lost+found" || base == "System Volume Information" || base == "$RECYCLE.BIN") {
		return true
	}
	return base == ".DS_Store" || base == "Thumbs.db" || strings.HasPrefix(base, "._")
}
