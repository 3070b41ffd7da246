package mediatype

// Types that the code refers to by name.
const (
	// NDJSON is the type of a log.
	NDJSON = "application/x-ndjson"

	jsonLines = "application/jsonl"
	unknown   = "application/octet-stream"
	plainText = "text/plain"
	csv       = "text/csv"
	tsv       = "text/tab-separated-values"
	jsonType  = "application/json"
	html      = "text/html"
	xhtml     = "application/xhtml+xml"
	xml       = "application/xml"
	svg       = "image/svg+xml"
	php       = "text/x-php"
	pdf       = "application/pdf"
	rtf       = "application/rtf"
	zip       = "application/zip"
	epub      = "application/epub+zip"
	jar       = "application/java-archive"
	apk       = "application/vnd.android.package-archive"
	ole       = "application/x-ole-storage"
	doc       = "application/msword"
	xls       = "application/vnd.ms-excel"
	ppt       = "application/vnd.ms-powerpoint"
	exe       = "application/vnd.microsoft.portable-executable"
	mpegTS    = "video/mp2t"
	mp4       = "video/mp4"
	tiff      = "image/tiff"
	heic      = "image/heic"
	heif      = "image/heif"
	avif      = "image/avif"
	cr3       = "image/x-canon-cr3"
	dicom     = "application/dicom"
	sqlite    = "application/vnd.sqlite3"

	ooxml = "application/vnd.openxmlformats-officedocument."
	docx  = ooxml + "wordprocessingml.document"
	xlsx  = ooxml + "spreadsheetml.sheet"
	pptx  = ooxml + "presentationml.presentation"
	odf   = "application/vnd.oasis.opendocument."
)

// class groups formats that detection and the default lists treat alike.
type class uint8

const (
	other    class = iota // has a signature, and is on no default list
	program               // native or byte code
	picture               // a common image
	office                // PDF, RTF, Office, OpenDocument
	playable              // audio and video

	// The rest are text.
	prose  // in which markup is out of place
	data   // Markdown and structured data, which may begin with markup
	code   // source code, which may too
	markup // runs script when a browser shows it
)

// format is one row of the table. Its lists are separated by spaces.
type format struct {
	name  string
	class class
	// family joins formats that share a container and that we do not tell
	// apart reliably: content of one does not contradict a claim of another.
	family     string
	extensions string // the usual one first
	aliases    string
}

func (f *format) isText() bool { return f.class >= prose }

var formats = []format{
	{"image/jpeg", picture, "", "jpg jpeg jpe jfif", "image/jpg image/pjpeg"},
	{"image/png", picture, "png", "png", "image/x-png"},
	{"image/apng", picture, "png", "apng", "image/vnd.mozilla.apng"},
	{"image/gif", picture, "", "gif", ""},
	{"image/webp", picture, "", "webp", ""},
	{"image/bmp", picture, "", "bmp", "image/x-bmp image/x-ms-bmp"},
	{tiff, picture, "", "tiff tif", "image/tif image/x-tiff"},
	{heic, picture, "heif", "heic", "image/heic-sequence"},
	{heif, picture, "heif", "heif hif", "image/heif-sequence"},
	{avif, picture, "", "avif", "image/avif-sequence"},
	{cr3, picture, "", "cr3", ""},
	{"image/x-olympus-orf", picture, "", "orf", ""},
	{"image/x-panasonic-rw2", picture, "", "rw2", "image/x-panasonic-raw"},
	{"image/x-fuji-raf", picture, "", "raf", "image/x-fujifilm-raf"},
	{"image/vnd.microsoft.icon", picture, "", "ico", "image/x-icon image/ico"},
	{"image/jxl", other, "", "jxl", ""},
	{"image/jp2", other, "", "jp2", ""},
	{"image/vnd.adobe.photoshop", other, "", "psd", "image/x-psd application/photoshop application/x-photoshop"},

	{pdf, office, "", "pdf", "application/x-pdf application/acrobat"},
	{rtf, office, "", "rtf", "text/rtf application/x-rtf"},
	{doc, office, "", "doc", "application/vnd.ms-word"},
	{xls, office, "", "xls", "application/msexcel application/x-msexcel"},
	{ppt, office, "", "ppt pps", "application/mspowerpoint"},
	{docx, office, "word", "docx", ""},
	{ooxml + "wordprocessingml.template", office, "word", "dotx", ""},
	{"application/vnd.ms-word.document.macroenabled.12", office, "word", "docm", ""},
	{xlsx, office, "excel", "xlsx", ""},
	{ooxml + "spreadsheetml.template", office, "excel", "xltx", ""},
	{"application/vnd.ms-excel.sheet.macroenabled.12", office, "excel", "xlsm", ""},
	{"application/vnd.ms-excel.sheet.binary.macroenabled.12", office, "excel", "xlsb", ""},
	{pptx, office, "powerpoint", "pptx", ""},
	{ooxml + "presentationml.slideshow", office, "powerpoint", "ppsx", ""},
	{ooxml + "presentationml.template", office, "powerpoint", "potx", ""},
	{"application/vnd.ms-powerpoint.presentation.macroenabled.12", office, "powerpoint", "pptm", ""},
	{odf + "text", office, "", "odt", ""},
	{odf + "spreadsheet", office, "", "ods", ""},
	{odf + "presentation", office, "", "odp", ""},
	{odf + "graphics", office, "", "odg", ""},
	{odf + "text-template", office, "", "ott", ""},
	{odf + "spreadsheet-template", office, "", "ots", ""},
	{odf + "presentation-template", office, "", "otp", ""},
	{epub, other, "", "epub", ""},
	{"application/postscript", other, "", "ps eps", ""},
	{"application/vnd.ms-outlook", other, "", "", ""},

	{"audio/mpeg", playable, "", "mp3", "audio/mp3 audio/x-mp3 audio/x-mpeg audio/mpeg3"},
	{"audio/wav", playable, "", "wav", "audio/x-wav audio/wave audio/vnd.wave"},
	{"audio/flac", playable, "", "flac", "audio/x-flac"},
	{"audio/aac", playable, "", "aac", "audio/x-aac audio/vnd.dlna.adts"},
	{"audio/aiff", playable, "", "aiff aif", "audio/x-aiff"},
	{"audio/amr", playable, "", "amr", ""},
	{"audio/midi", playable, "", "mid midi", "audio/mid audio/x-midi"},
	{"audio/ogg", playable, "ogg", "ogg oga opus", "audio/opus audio/vorbis audio/x-ogg"},
	{"video/ogg", playable, "ogg", "ogv", ""},
	{"application/ogg", other, "ogg", "ogx", "application/x-ogg"},
	{mp4, playable, "mp4", "mp4 m4v", "video/x-m4v application/mp4"},
	{"audio/mp4", playable, "mp4", "m4a m4b", "audio/m4a audio/x-m4a audio/x-m4b"},
	{"video/quicktime", playable, "mp4", "mov", ""},
	{"video/3gpp", playable, "mp4", "3gp", "video/3gp"},
	{"video/3gpp2", playable, "mp4", "3g2", ""},
	{"audio/3gpp", playable, "mp4", "", ""},
	{"video/webm", playable, "matroska", "webm", ""},
	{"audio/webm", playable, "matroska", "weba", ""},
	{"video/x-matroska", playable, "matroska", "mkv", "video/matroska"},
	{"audio/x-matroska", playable, "matroska", "mka", "audio/matroska"},
	{"video/x-msvideo", playable, "", "avi", "video/avi video/msvideo video/vnd.avi"},
	{"video/x-ms-wmv", playable, "asf", "wmv", "video/x-ms-asf"},
	{"audio/x-ms-wma", playable, "asf", "wma", ""},
	{"video/mpeg", playable, "", "mpg mpeg", ""},
	{mpegTS, playable, "", "m2ts", "video/vnd.dlna.mpeg-tts"},
	{"video/x-flv", playable, "", "flv", ""},

	{zip, other, "", "zip", "application/x-zip application/x-zip-compressed application/zip-compressed multipart/x-zip"},
	{"application/gzip", other, "", "gz tgz", "application/x-gzip application/x-compressed-tar"},
	{"application/x-tar", other, "", "tar", ""},
	{"application/x-bzip2", other, "", "bz2", ""},
	{"application/x-xz", other, "", "xz", ""},
	{"application/zstd", other, "", "zst", ""},
	{"application/x-7z-compressed", other, "", "7z", ""},
	{"application/vnd.rar", other, "", "rar", "application/x-rar application/x-rar-compressed"},
	{sqlite, other, "", "sqlite sqlite3", "application/x-sqlite3"},
	{"application/vnd.apache.parquet", other, "", "parquet", "application/x-parquet"},
	{"font/woff", other, "", "woff", "application/font-woff"},
	{"font/woff2", other, "", "woff2", ""},
	{"font/ttf", other, "sfnt", "ttf", "font/sfnt application/font-sfnt application/x-font-ttf"},
	{"font/otf", other, "sfnt", "otf", ""},

	{exe, program, "", "exe dll", "application/x-msdownload application/x-dosexec application/x-msdos-program"},
	{"application/x-executable", program, "", "", "application/x-elf application/x-object application/x-coredump application/x-sharedlib application/x-pie-executable"},
	{"application/x-mach-binary", program, "", "", ""},
	{"application/x-msi", program, "", "msi", "application/x-ms-installer"},
	{"application/wasm", program, "", "wasm", ""},
	{jar, program, "", "jar", "application/x-java-archive"},
	{apk, program, "", "apk", ""},
	{"application/vnd.android.dex", program, "", "", ""},

	{plainText, prose, "", "txt text log note", ""},
	{csv, prose, "", "csv", "application/csv application/x-csv text/x-csv text/comma-separated-values"},
	{tsv, prose, "", "tsv", ""},
	{"text/calendar", prose, "", "ics", ""},
	{"text/vcard", prose, "", "vcf", "text/x-vcard"},
	{"text/vtt", prose, "", "vtt", ""},
	{"application/x-subrip", prose, "", "srt", ""},
	{jsonType, prose, "", "json ipynb geojson", "text/json"},
	{NDJSON, data, "", "ndjson", "application/ndjson"},
	{jsonLines, data, "", "jsonl", "application/x-jsonl application/jsonlines application/x-jsonlines"},
	{"text/markdown", data, "", "md markdown mdx", "text/x-markdown"},
	{"text/x-rst", data, "", "rst", ""},
	{"application/yaml", data, "", "yaml yml", "text/yaml text/x-yaml application/x-yaml"},
	{"application/toml", data, "", "toml", "text/x-toml"},

	{html, markup, "", "html htm", ""},
	{xhtml, markup, "", "xhtml", ""},
	{svg, markup, "", "svg", ""},

	{xml, code, "", "xml xsd xsl", "text/xml"},
	{"text/css", code, "", "css", ""},
	{"text/x-scss", code, "", "scss", ""},
	{"text/javascript", code, "", "js mjs cjs jsx", "application/javascript application/x-javascript"},
	{"text/x-typescript", code, "", "ts tsx mts", "application/typescript application/x-typescript text/typescript"},
	{"text/x-vue", code, "", "vue", ""},
	{"text/x-svelte", code, "", "svelte", ""},
	{"text/x-go", code, "", "go", ""},
	{"text/x-python", code, "", "py pyi", "text/x-script.python text/x-python-script application/x-python"},
	{"text/x-ruby", code, "", "rb erb", "application/x-ruby text/x-ruby-script"},
	{"text/x-rust", code, "", "rs", "text/rust"},
	{"text/x-c", code, "", "c h", "text/x-csrc text/x-chdr"},
	{"text/x-c++", code, "", "cpp cc cxx hpp hh", "text/x-c++src text/x-c++hdr"},
	{"text/x-csharp", code, "", "cs", ""},
	{"text/x-java", code, "", "java", "text/x-java-source"},
	{"text/x-kotlin", code, "", "kt kts", ""},
	{"text/x-scala", code, "", "scala", ""},
	{"text/x-swift", code, "", "swift", ""},
	{"text/x-dart", code, "", "dart", ""},
	{"text/x-elixir", code, "", "ex exs", ""},
	{"text/x-haskell", code, "", "hs", ""},
	{"text/x-lua", code, "", "lua", ""},
	{"text/x-perl", code, "", "pl pm", "application/x-perl"},
	{"text/x-r", code, "", "r", ""},
	{"text/x-tcl", code, "", "tcl", "application/x-tcl"},
	{"text/x-tex", code, "", "tex", "application/x-tex"},
	{"text/x-diff", code, "", "diff patch", "text/x-patch"},
	{php, code, "", "php", "application/x-php application/x-httpd-php"},
	{"application/sql", code, "", "sql", "text/x-sql application/x-sql"},
	{"text/x-shellscript", code, "", "sh bash zsh", "application/x-sh application/x-shellscript text/x-sh"},
	{"text/x-powershell", code, "", "ps1", ""},
	{"text/x-msdos-batch", code, "", "bat cmd", "application/x-bat"},
}
