package manual

import (
	"image"
	_ "image/jpeg"
	_ "image/png"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/cubby/cubby/internal/testkit/servertest"
)

// strictly makes any failed command or request end the script.
const strictly = `set -euo pipefail
trap 'kill $(jobs -p) 2> /dev/null || true; wait' EXIT
curl() { command curl --fail-with-body "$@"; }
`

// commands returns a page's shell blocks, in order.
func commands(page string) string {
	var script strings.Builder
	for _, block := range codeBlock.FindAllStringSubmatch(page, -1) {
		if block[1] == "sh" {
			script.WriteString(block[2])
		}
	}
	return script.String()
}

// withFreePorts moves the addresses that the manual uses, so that a script meets no other server.
func withFreePorts(t *testing.T, script string) string {
	t.Helper()
	script = "export CUBBY_LISTEN=127.0.0.1:8080 CUBBY_URL=http://127.0.0.1:8080\n" + script
	moved := map[string]string{}
	return regexp.MustCompile(`(127\.0\.0\.1|localhost):\d+`).ReplaceAllStringFunc(script, func(address string) string {
		if moved[address] == "" {
			moved[address] = freeAddress(t)
		}
		return moved[address]
	})
}

func freeAddress(t *testing.T) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer listener.Close()
	return listener.Addr().String()
}

// run runs a script in dir, and returns what it printed. Nothing that it starts outlives it.
func run(t *testing.T, dir, script string, env ...string) string {
	t.Helper()
	servertest.Tool(t, "curl")
	servertest.Tool(t, "jq")
	// timeout signals the whole process group, which includes the script's servers.
	cmd := exec.Command(servertest.Tool(t, "timeout"), "170", servertest.Tool(t, "bash"), "-c", strictly+withFreePorts(t, script))
	cmd.Dir = dir
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGTERM}
	cmd.Env = append(slices.DeleteFunc(os.Environ(), func(v string) bool {
		return strings.HasPrefix(v, "CUBBY_") || strings.HasPrefix(v, "AWS_")
	}), env...)
	result := servertest.Finish(t, cmd)
	if result.Code != 0 {
		t.Fatalf("the commands ended with %d:\n%s\n%s", result.Code, result.Stdout, result.Stderr)
	}
	return result.Stdout
}

func wantPrinted(t *testing.T, output string, patterns ...string) {
	t.Helper()
	for _, pattern := range patterns {
		if !regexp.MustCompile("(?m)" + pattern).MatchString(output) {
			t.Errorf("nothing matches %s in:\n%s", pattern, output)
		}
	}
}

func TestTheGuideLeadsToAnUploadAWebhookAndAThumbnail(t *testing.T) {
	root, scratch := servertest.Root(t), t.TempDir()
	servertest.Binary(t) // so that a cached result depends on the sources
	output := run(t, root, commands(read(t, root, "docs", "guide.md")), "TMPDIR="+scratch)
	wantPrinted(t, output, `^healthy$`, `file\.created alice [0-9a-f-]{36} "profile/avatar"$`, `^200 image/`, `^[0-9a-f-]{36}\.json$`)

	found, err := filepath.Glob(filepath.Join(scratch, "*", "thumbnail"))
	if err != nil || len(found) != 1 {
		t.Fatalf("the thumbnails are %v: %v", found, err)
	}
	size, _, err := image.DecodeConfig(strings.NewReader(read(t, found[0])))
	if err != nil || size.Width != 128 || size.Height != 128 {
		t.Errorf("the thumbnail is %d by %d: %v", size.Width, size.Height, err)
	}
}

// terminals stands in for the README's reader, who keeps the server in a terminal of its own.
const terminals = `aws() { "$AWS" "$@"; }
go() {
	if [ "$*" = 'test ./...' ]; then return; fi
	[ "$1 $2" = 'run ./cmd/cubby' ]
	shift 2
	if [ "$1" != serve ]; then "$BINARY" "$@"; return; fi
	if [ -n "${server-}" ]; then kill $server; wait $server; fi
	"$BINARY" "$@" >&2 &
	server=$!
	until "$BINARY" health > /dev/null 2>&1; do kill -0 $server; sleep 0.05; done
}
`

func TestTheREADMEsCommandsWork(t *testing.T) {
	aws := servertest.Tool(t, "/usr/bin/aws", "aws")
	root, dir := servertest.Root(t), t.TempDir()
	must(t, os.Symlink(filepath.Join(root, "internal"), filepath.Join(dir, "internal")))
	// The restart for S3 is given within a sentence.
	page := regexp.MustCompile("`(go run [^`\n]+)`").ReplaceAllString(read(t, root, "README.md"), "\n```sh\n$1\n```\n")

	output := run(t, dir, terminals+commands(page),
		"BINARY="+servertest.Binary(t), "AWS="+aws, "HOME="+dir, "AWS_EC2_METADATA_DISABLED=true")
	wantPrinted(t, output, `"path":"notes/hello\.txt"`, `Hello, Cubby\.$`, ` 14 again\.txt$`, ` 14 hello\.txt$`,
		`"fileName":"report\.pdf"`, `%PDF-`, `"user": "alice"`)
}
