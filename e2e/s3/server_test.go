package s3

import (
	"crypto/x509"
	"encoding/pem"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/cubby/cubby/internal/testkit/clustertest"
	"github.com/cubby/cubby/internal/testkit/servertest"
)

// server is a cubby serve with S3 on, and a key of the tenant acme.
type server struct {
	*servertest.Server
	t                           testing.TB
	endpoint, accessKey, secret string
	certificate                 string // the file of one to trust, if it speaks TLS
	http                        *http.Client
}

// plainAndTLS runs a test over both, because clients send their checksums in a
// trailer only over TLS.
func plainAndTLS(t *testing.T, test func(*testing.T, server)) {
	t.Parallel()
	t.Run("plain", func(t *testing.T) { test(t, start(t, false)) })
	t.Run("TLS", func(t *testing.T) { test(t, start(t, true)) })
}

func start(t testing.TB, secure bool, args ...string) server {
	t.Helper()
	s, args := server{t: t, http: new(http.Client)}, append(args, "--s3-listen", "127.0.0.1:0")
	if secure {
		lender := httptest.NewTLSServer(nil) // of a certificate for 127.0.0.1
		lender.Close()
		key, err := x509.MarshalPKCS8PrivateKey(lender.TLS.Certificates[0].PrivateKey)
		must(t, err)
		s.http, s.certificate = lender.Client(), filepath.Join(t.TempDir(), "cert.pem")
		must(t, os.WriteFile(s.certificate, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: lender.Certificate().Raw}), 0o600))
		must(t, os.WriteFile(s.certificate+".key", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}), 0o600))
		args = append(args, "--tls-cert", s.certificate, "--tls-key", s.certificate+".key")
	}
	s.Server = servertest.Start(t, servertest.Options{Key: "server-key", Args: args})
	made := servertest.Run(t, []string{"CUBBY_URL=" + s.URL, "CUBBY_API_KEY=server-key", "SSL_CERT_FILE=" + s.certificate}, "tenant", "keys", "create", "acme", "--s3")
	keys := regexp.MustCompile(`^export AWS_ACCESS_KEY_ID=(\w+)\nexport AWS_SECRET_ACCESS_KEY=(\w+)\n$`).FindStringSubmatch(made.Stdout)
	if keys == nil {
		t.Fatalf("no key: %+v", made)
	}
	s.endpoint, s.accessKey, s.secret = s.latestEndpoint(), keys[1], keys[2]
	return s
}

// latestEndpoint changes with each restart.
func (s server) latestEndpoint() string {
	s.t.Helper()
	all := regexp.MustCompile(`"s3":"(https?://127\.0\.0\.1:\d+)"`).FindAllStringSubmatch(s.Log(), -1)
	if all == nil {
		s.t.Fatal("the server has logged no address for S3")
	}
	return all[len(all)-1][1]
}

// onBothBackEnds runs a test on a data directory, and on a node of a cluster.
func onBothBackEnds(t *testing.T, test func(*testing.T, server)) {
	t.Parallel()
	t.Run("directory", func(t *testing.T) { test(t, start(t, false)) })
	t.Run("cluster", func(t *testing.T) {
		catalog, storage := clustertest.New(t)
		test(t, start(t, false, "--catalog", catalog, "--storage", storage))
	})
}

// run runs a client, and returns its output. It gets a home of its own and no
// variable of the test's, so it can find no other endpoint, proxy or credentials.
func (s server) run(program string, args ...string) string {
	s.t.Helper()
	cmd := exec.Command(program, args...)
	cmd.Env = []string{
		"PATH=" + os.Getenv("PATH"), "HOME=" + s.t.TempDir(), "LANG=C.UTF-8", "S3_ENDPOINT=" + s.endpoint, "RESTIC_PASSWORD=password",
		"AWS_ACCESS_KEY_ID=" + s.accessKey, "AWS_SECRET_ACCESS_KEY=" + s.secret, "AWS_EC2_METADATA_DISABLED=true",
	}
	if s.certificate != "" {
		cmd.Env = append(cmd.Env, "AWS_CA_BUNDLE="+s.certificate, "NODE_EXTRA_CA_CERTS="+s.certificate, "SSL_CERT_FILE="+s.certificate)
	}
	result := servertest.Finish(s.t, cmd)
	if result.Code != 0 {
		s.t.Fatalf("%s %s exited with %d:\n%s%s", program, strings.Join(args, " "), result.Code, result.Stdout, result.Stderr)
	}
	return result.Stdout
}

func noise(size int) []byte {
	b := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(b)
	return b
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
