package config

import (
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"
)

func load(t testing.TB, yaml string, env, flags map[string]string) (Config, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "cubby.yaml")
	if err := os.WriteFile(path, []byte(yaml), 0o600); err != nil {
		t.Fatal(err)
	}
	return Load(Sources{File: path, Flags: flags, Getenv: func(name string) string { return env[name] }})
}

func mustLoad(t testing.TB, yaml string) Config {
	t.Helper()
	c, err := load(t, yaml, nil, nil)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func projectFile(t testing.TB, name string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join("..", "..", "..", "..", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func TestTheExampleFileGivesTheDefaults(t *testing.T) {
	if got, want := mustLoad(t, projectFile(t, "config.example.yaml")), mustLoad(t, ""); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v\nwant %+v", got, want)
	}
}

func TestTheExampleAndTheManualNameEveryKey(t *testing.T) {
	example, manual := projectFile(t, "config.example.yaml"), projectFile(t, "docs/configuration.md")
	for _, s := range new(Config).settings() {
		section, key, nested := strings.Cut(s.key, ".")
		_, rest, found := strings.Cut(example, "\n"+section+":")
		if !found || nested && !strings.Contains(rest, "\n  "+key+":") {
			t.Errorf("config.example.yaml lacks %s", s.key)
		}
		if !strings.Contains(manual, "`"+s.key+"`") {
			t.Errorf("docs/configuration.md lacks %s", s.key)
		}
	}
}

func TestAFlagBeatsAVariableWhichBeatsTheFile(t *testing.T) {
	c, err := load(t, "data: file\nlisten: file:1\nread_only: true\nlog: {format: json}\napi_key: file\napi_keys: [007, 1e5]",
		map[string]string{"CUBBY_DATA": "env", "CUBBY_LISTEN": "env:2", "CUBBY_API_KEY": "env\n", "CUBBY_LIMITS_FILE_SIZE": "1.5GB"},
		map[string]string{"listen": "flag:3", "read_only": "false"})
	got := []any{c.Listen, c.Store.Dir, c.LogFormat, c.Store.ReadOnly, c.Store.Limits.FileSize, c.API.Keys, err}
	if want := []any{"flag:3", "env", "json", false, int64(1.5e9), []string{"007", "1e5", "env"}, nil}; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestAFaultNamesItsKeyAndLine(t *testing.T) {
	for yaml, want := range map[string]string{
		"\nlisen: :80":                             `line 2: unknown key "lisen"`,
		"limits:\n  filesize: 1":                   `line 2: unknown key "limits.filesize": the keys here are file_size,`,
		"limits:\n\n  file_size: 5 gigs":           "line 3: limits.file_size:",
		"limits:\n  file_size: 0":                  "line 2: limits.file_size:",
		"limits:\n  name_size: 2MiB":               "line 2: limits.name_size:",
		"limits:\n  link_lifetime: 500ms":          "line 2: limits.link_lifetime:",
		"limits: 5":                                "line 1: expected keys",
		"listen: 8080":                             "line 1: listen:",
		"listen: [a, b]":                           "line 1: listen: expected a single value",
		"read_only: maybe":                         "line 1: read_only:",
		"http:\n  idle_timeout: 30":                "line 2: http.idle_timeout:",
		"tenant_defaults:\n  max_files: -1":        "line 2: tenant_defaults.max_files:",
		"files_v1:\n  allowed_types:\n    - pdf":   "line 2: files_v1.allowed_types:",
		"cors_origins: [https://app.example/page]": "line 1: cors_origins:",
		"public_url: example.com":                  "line 1: public_url:",
		"default_identity: acme":                   "line 1: default_identity:",
		"data: a\ndata: b":                         "line 2:",
		"api_key: hunter2\n  bad: indent":          "line ",
		"catalog: mysql://u:hunter2@db":            "line 1: catalog:",
		"data: K\xf6ln":                            "line 1: data:",
		"listen: :80\ndata:\u00a0a":                "line 2 has a no-break space",
		"tls:\n  cert: a.pem":                      "tls.key",
	} {
		if _, err := load(t, yaml, nil, nil); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q: got %v, want %q and no secret", yaml, err, want)
		}
	}
	if _, err := load(t, "", map[string]string{"CUBBY_LOG_LEVEL": "loud"}, nil); err == nil || !strings.HasPrefix(err.Error(), "CUBBY_LOG_LEVEL: ") {
		t.Errorf("got %v, want the variable's name", err)
	}
}

func TestAFileMeansTheSameHoweverItWasSaved(t *testing.T) {
	const clean = "# Größen\ndata: C:\\Daten\\Büro\nlimits:\n  upload_lifetime: 2d\ncors_origins:\n  - https://app.example\n"
	want := mustLoad(t, clean)
	if want.Store.Dir != `C:\Daten\Büro` || want.Store.Limits.UploadLifetime != 48*time.Hour || !slices.Equal(want.API.CORSOrigins, []string{"https://app.example"}) {
		t.Fatalf("got %+v", want)
	}
	windows := strings.ReplaceAll(clean, "\n", "\r\n")
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(windows)
	if err != nil {
		t.Fatal(err)
	}
	for name, saved := range map[string]string{
		"CRLF": windows, "CR": strings.ReplaceAll(clean, "\n", "\r"), "mark": "\ufeff" + windows, "UTF-16": utf16,
		"trailing spaces": strings.ReplaceAll(clean, "\n", "  \n"), "document markers": "---\n" + clean + "...\n",
		"a comment in Windows-1252": strings.Replace(clean, "Größen", "Gr\xf6\xdfen", 1),
	} {
		if got, err := load(t, saved, nil, nil); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}
