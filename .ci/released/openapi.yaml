openapi: 3.0.3
info:
  title: Cubby
  version: "1"
  license: { name: MIT }
  description: |
    Multi-tenant object storage. Every family of routes is a view of one store, and passes the same identity, key, quota and type checks.

    `x-tenant-id` and `x-user-id` name the scope of a request. Another scope's file is a 404. The server key acts for any tenant and administers; a tenant key acts for its tenant alone. A server without a key checks none.

    Every `GET` route also answers `HEAD`, and every response carries `X-Request-Id`.
servers:
  - url: /
security:
  - apiKey: []
  - bearer: []
  - {}
tags:
  - { name: Files, description: "Store, find, list and delete files." }
  - { name: Logs, description: "NDJSON files that take appends, and can be read while they grow." }
  - { name: Preview, description: Downloads and previews for browsers. }
  - { name: Simple files, description: "A new id for each upload, with a size limit and an allow-list of types." }
  - { name: Documents, description: Originals that are stored by a background job. }
  - { name: Resumable uploads, description: "tus 1.0 with creation, creation-with-upload, termination and expiration." }
  - { name: Links, description: Signed URLs that need no headers. }
  - { name: Administration, description: "Tenants, users and keys. These routes need the server key." }
  - { name: Service, description: The server itself. }
paths:
  /:
    get:
      operationId: getStatus
      tags: [Service]
      summary: Check that the server answers
      security: []
      responses:
        "200":
          description: It does.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Status" }
        default: { $ref: "#/components/responses/Error" }

  /api/v1/ping:
    get:
      operationId: ping
      tags: [Service]
      summary: Ping
      security: []
      responses:
        "200":
          description: Pong.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Pong" }
        default: { $ref: "#/components/responses/Error" }

  /api/v1/health:
    get:
      operationId: getHealth
      tags: [Service]
      summary: Check that the store is usable
      security: []
      responses:
        "200":
          description: It is.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Health" }
        "503":
          description: It is not. The message gives the reason.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Error" }
        default: { $ref: "#/components/responses/Error" }

  /openapi:
    get:
      operationId: getOpenApi
      tags: [Service]
      summary: Get this specification as JSON
      security: []
      responses:
        "200":
          description: The specification.
          content:
            application/json:
              schema: { type: object, additionalProperties: true }
        default: { $ref: "#/components/responses/Error" }

  /console:
    get:
      operationId: getConsole
      tags: [Service]
      summary: Open the web console
      security: []
      responses:
        "200":
          description: The page, at `/console/`.
          content:
            text/html:
              schema: { type: string }
        "302": { description: "Without the final slash, a redirect to `/console/`." }
        "304": { description: The cached page is current. }
        default: { $ref: "#/components/responses/Error" }

  /console/{file}:
    get:
      operationId: getConsoleFile
      tags: [Service]
      summary: Get a script, style sheet or image of the console
      security: []
      parameters:
        - { name: file, in: path, required: true, schema: { type: string, example: main.js } }
      responses:
        "200":
          description: The file.
          content:
            "*/*":
              schema: { type: string }
        "304": { description: The cached file is current. }
        default: { $ref: "#/components/responses/Error" }

  /metrics:
    get:
      operationId: getMetrics
      tags: [Service]
      summary: Get Prometheus metrics
      description: Needs the server key when there is one.
      responses:
        "200":
          description: The metrics.
          content:
            text/plain:
              schema: { type: string }
        default: { $ref: "#/components/responses/Error" }

  /api/v1/files:
    parameters:
      - $ref: "#/components/parameters/TenantId"
      - $ref: "#/components/parameters/UserId"
    post:
      operationId: uploadFile
      tags: [Files]
      summary: Upload a file as the raw body
      description: >-
        The body is stored untouched, whatever its `Content-Type`. Each `x-meta-<key>` header becomes a metadata entry
        with its key in lower case. The same bytes in the same scope give the same id, except for logs and with
        `x-dedupe: false`.
      parameters:
        - name: x-file-name
          in: header
          required: true
          description: The name, in UTF-8, in Latin-1, or as `encodeURIComponent` writes it.
          schema: { type: string, example: report.pdf }
        - $ref: "#/components/parameters/MimeType"
        - $ref: "#/components/parameters/Checksum"
        - $ref: "#/components/parameters/ExpiresIn"
        - $ref: "#/components/parameters/Dedupe"
      requestBody:
        content:
          application/octet-stream:
            schema: { type: string, format: binary }
      responses:
        "200":
          description: The scope had this content. The file keeps its first name and metadata, and the longer life.
          headers:
            Location: { $ref: "#/components/headers/Location" }
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Uploaded" }
        "201":
          description: Stored.
          headers:
            Location: { $ref: "#/components/headers/Location" }
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Uploaded" }
        "413": { $ref: "#/components/responses/Error" }
        default: { $ref: "#/components/responses/Error" }

  /api/v1/files/form:
    parameters:
      - $ref: "#/components/parameters/TenantId"
      - $ref: "#/components/parameters/UserId"
    post:
      operationId: uploadForm
      tags: [Files]
      summary: Upload a file from a form
      description: >-
        As the raw upload. A field named like one of its headers stands for that header, before or after the file. A
        second file is a 400.
      parameters:
        - $ref: "#/components/parameters/MimeType"
        - $ref: "#/components/parameters/Checksum"
        - $ref: "#/components/parameters/ExpiresIn"
        - $ref: "#/components/parameters/Dedupe"
      requestBody:
        $ref: "#/components/requestBodies/Form"
      responses:
        "200":
          description: The scope had this content. The file keeps its first name and metadata, and the longer life.
          headers:
            Location: { $ref: "#/components/headers/Location" }
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Uploaded" }
        "201":
          description: Stored.
          headers:
            Location: { $ref: "#/components/headers/Location" }
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Uploaded" }
        "413": { $ref: "#/components/responses/Error" }
        default: { $ref: "#/components/responses/Error" }

  /api/v1/files/list:
    parameters:
      - $ref: "#/components/parameters/TenantId"
      - $ref: "#/components/parameters/UserId"
    get:
      operationId: listFiles
      tags: [Files]
      summary: List files
      description: >-
        Newest first. Without `limit`, all of them, streamed. Up to eight `meta.<key>=<value>` parameters keep the
        files that have those metadata entries.
      parameters:
        - name: limit
          in: query
          description: The most files to return.
          schema: { type: integer, minimum: 1 }
        - name: cursor
          in: query
          description: The previous page's `nextCursor`.
          schema: { type: string }
        - name: prefix
          in: query
          description: How the name starts.
          schema: { type: string }
        - name: type
          in: query
          description: A media type, or a family such as `image/*`.
          schema: { type: string }
        - name: sort
          in: query
          description: What to order by.
          schema: { type: string, enum: [created, name, size], default: created }
        - name: order
          in: query
          description: Ascending by default for `name`, descending otherwise.
          schema: { type: string, enum: [asc, desc] }
      responses:
        "200":
          description: The files.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/FileList" }
        default: { $ref: "#/components/responses/Error" }

  /api/v1/files/{id}:
    parameters:
      - $ref: "#/components/parameters/FileId"
      - $ref: "#/components/parameters/TenantId"
      - $ref: "#/components/parameters/UserId"
    get:
      operationId: downloadFile
      tags: [Files]
      summary: Download a file
      parameters:
        - $ref: "#/components/parameters/Range"
        - $ref: "#/components/parameters/IfRange"
        - $ref: "#/components/parameters/IfNoneMatch"
      responses:
        "200": { $ref: "#/components/responses/Content" }
        "206": { $ref: "#/components/responses/PartialContent" }
        "304": { $ref: "#/components/responses/NotModified" }
        "404": { $ref: "#/components/responses/Error" }
        "416": { $ref: "#/components/responses/BadRange" }
        default: { $ref: "#/components/responses/Error" }
    delete:
      operationId: deleteFile
      tags: [Files]
      summary: Delete a file
      responses:
        "200":
          description: The file as it was.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Deleted" }
        "404": { $ref: "#/components/responses/Error" }
        default: { $ref: "#/components/responses/Error" }

  /api/v1/files/metadata/{id}:
    parameters:
      - $ref: "#/components/parameters/FileId"
      - $ref: "#/components/parameters/TenantId"
      - $ref: "#/components/parameters/UserId"
    get:
      operationId: getFile
      tags: [Files]
      summary: Describe a file
      responses:
        "200": { $ref: "#/components/responses/File" }
        "404": { $ref: "#/components/responses/Error" }
        default: { $ref: "#/components/responses/Error" }
    patch:
      operationId: updateFile
      tags: [Files]
      summary: Change a file's name, metadata or expiry
      description: "A JSON merge patch: `null` removes a metadata entry, all metadata, or the expiry."
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/FilePatch" }
          application/merge-patch+json:
            schema: { $ref: "#/components/schemas/FilePatch" }
      responses:
        "200": { $ref: "#/components/responses/File" }
        "404": { $ref: "#/components/responses/Error" }
        default: { $ref: "#/components/responses/Error" }

  /api/v1/files/checksum/{sha256}:
    parameters:
      - $ref: "#/components/parameters/Sha256"
      - $ref: "#/components/parameters/TenantId"
      - $ref: "#/components/parameters/UserId"
    get:
      operationId: findFile
      tags: [Files]
      summary: Find a file by its checksum
      description: Prefers the deduplicated file, then the oldest.
      responses:
        "200": { $ref: "#/components/responses/File" }
        "404": { $ref: "#/components/responses/Error" }
        default: { $ref: "#/components/responses/Error" }
    head:
      operationId: hasChecksum
      tags: [Files]
      summary: Ask whether the scope has some content
      responses:
        "200":
          description: It has.
        "404":
          description: It has not.
        default: { $ref: "#/components/responses/Error" }

  /api/v1/files/checksums:
    parameters:
      - $ref: "#/components/parameters/TenantId"
      - $ref: "#/components/parameters/UserId"
    post:
      operationId: findFiles
      tags: [Files]
      summary: Find files by up to 10,000 checksums
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/Checksums" }
      responses:
        "200":
          description: Each checksum once, in lower case.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/ChecksumMatches" }
        default: { $ref: "#/components/responses/Error" }

  /api/v1/files/delete:
    parameters:
      - $ref: "#/components/parameters/TenantId"
      - $ref: "#/components/parameters/UserId"
    post:
      operationId: deleteFiles
      tags: [Files]
      summary: Delete up to 10,000 files
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/FileIds" }
      responses:
        "200":
          description: A result for each id, in the order given.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Deletions" }
        default: { $ref: "#/components/responses/Error" }

  /api/v1/files/archive:
    parameters:
      - $ref: "#/components/parameters/TenantId"
      - $ref: "#/components/parameters/UserId"
    post:
      operationId: archiveFiles
      tags: [Files]
      summary: Download files as one zip
      description: Without `ids`, the whole scope. Names are made safe to extract, and namesakes are numbered.
      requestBody:
        required: false
        content:
          application/json:
            schema: { $ref: "#/components/schemas/ArchiveRequest" }
      responses:
        "200":
          description: The archive, streamed.
          content:
            application/zip:
              schema: { type: string, format: binary }
        "404": { $ref: "#/components/responses/Error" }
        default: { $ref: "#/components/responses/Error" }

  /api/v1/usage:
    parameters:
      - $ref: "#/components/parameters/TenantId"
      - $ref: "#/components/parameters/UserId"
    get:
      operationId: getUsage
      tags: [Files]
      summary: Get the usage and quotas of the user and the tenant
      responses:
        "200":
          description: A limit of 0 is no limit.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/UsageReport" }
        default: { $ref: "#/components/responses/Error" }

  /api/v1/files/{id}/ndjson/append/stream:
    parameters:
      - $ref: "#/components/parameters/FileId"
      - $ref: "#/components/parameters/TenantId"
      - $ref: "#/components/parameters/UserId"
    post:
      operationId: appendLines
      tags: [Logs]
      summary: Append lines to a log
      description: >-
        One JSON value a line, all or nothing. A file that is empty or valid NDJSON becomes a log at its first append.
      parameters:
        - name: Idempotency-Key
          in: header
          description: For 24 hours, the same key and body replays the first answer. Another body is a 409.
          schema: { type: string }
        - name: If-Match
          in: header
          description: Append only if the log still has this ETag.
          schema: { type: string }
        - name: Content-Encoding
          in: header
          description: How the body is compressed.
          schema: { type: string, enum: [identity, gzip] }
      requestBody:
        required: true
        content:
          application/x-ndjson:
            schema: { type: string, example: "{\"event\":\"login\"}\n" }
      responses:
        "200":
          description: The batch is durable.
          headers:
            ETag: { $ref: "#/components/headers/ETag" }
            Idempotent-Replayed: { $ref: "#/components/headers/Idempotent-Replayed" }
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Appended" }
        "400":
          description: "`INVALID_NDJSON` names the line and the cause. Nothing was appended."
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Error" }
        "404": { $ref: "#/components/responses/Error" }
        "409":
          description: "`NOT_APPENDABLE`, `IDEMPOTENCY_CONFLICT` or `LOCKED`."
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Error" }
        "412": { $ref: "#/components/responses/Error" }
        "413": { $ref: "#/components/responses/Error" }
        default: { $ref: "#/components/responses/Error" }

  /api/v1/files/{id}/ndjson/items/stream:
    parameters:
      - $ref: "#/components/parameters/FileId"
      - $ref: "#/components/parameters/TenantId"
      - $ref: "#/components/parameters/UserId"
    get:
      operationId: readLines
      tags: [Logs]
      summary: Read, tail or follow a log
      description: >-
        With `Accept: text/event-stream`, each line is an event whose id is the offset after it, and `follow` is on by
        default.
      parameters:
        - name: offset
          in: query
          description: Where to start, in bytes. It must be the start of a line.
          schema: { type: integer, format: int64, minimum: 0 }
        - name: limit
          in: query
          description: The most lines to send.
          schema: { type: integer, minimum: 1 }
        - name: tail
          in: query
          description: Start this many lines before the end.
          schema: { type: integer, minimum: 0 }
        - name: follow
          in: query
          description: Stay open, and send each batch as it is committed.
          schema: { type: boolean }
        - name: Last-Event-ID
          in: header
          description: Where an event stream resumes. It beats `offset` and `tail`.
          schema: { type: string }
      responses:
        "200":
          description: Committed, whole lines.
          headers:
            X-Offset: { $ref: "#/components/headers/X-Offset" }
            X-Next-Offset: { $ref: "#/components/headers/X-Next-Offset" }
          content:
            application/x-ndjson:
              schema: { type: string }
            text/event-stream:
              schema: { type: string }
        "404": { $ref: "#/components/responses/Error" }
        default: { $ref: "#/components/responses/Error" }

  /files:
    parameters:
      - $ref: "#/components/parameters/TenantId"
      - $ref: "#/components/parameters/UserId"
    post:
      operationId: uploadForPreview
      tags: [Preview]
      summary: Upload a file from a form
      parameters:
        - $ref: "#/components/parameters/MimeType"
        - $ref: "#/components/parameters/Checksum"
        - $ref: "#/components/parameters/ExpiresIn"
        - $ref: "#/components/parameters/Dedupe"
      requestBody:
        $ref: "#/components/requestBodies/Form"
      responses:
        "200":
          description: The scope had this content.
          headers:
            Location: { $ref: "#/components/headers/Location" }
          content:
            application/json:
              schema: { $ref: "#/components/schemas/PreviewFile" }
        "201":
          description: Stored.
          headers:
            Location: { $ref: "#/components/headers/Location" }
          content:
            application/json:
              schema: { $ref: "#/components/schemas/PreviewFile" }
        "413": { $ref: "#/components/responses/Error" }
        default: { $ref: "#/components/responses/Error" }

  /files/{file_id}:
    parameters:
      - $ref: "#/components/parameters/PreviewFileId"
      - $ref: "#/components/parameters/TenantId"
      - $ref: "#/components/parameters/UserId"
    get:
      operationId: downloadAttachment
      tags: [Preview]
      summary: Download a file as an attachment
      parameters:
        - $ref: "#/components/parameters/Range"
        - $ref: "#/components/parameters/IfRange"
        - $ref: "#/components/parameters/IfNoneMatch"
      responses:
        "200": { $ref: "#/components/responses/Content" }
        "206": { $ref: "#/components/responses/PartialContent" }
        "304": { $ref: "#/components/responses/NotModified" }
        "404": { $ref: "#/components/responses/Error" }
        "416": { $ref: "#/components/responses/BadRange" }
        default: { $ref: "#/components/responses/Error" }

  /files/{file_id}/preview:
    parameters:
      - $ref: "#/components/parameters/PreviewFileId"
      - $ref: "#/components/parameters/TenantId"
      - $ref: "#/components/parameters/UserId"
    get:
      operationId: previewFile
      tags: [Preview]
      summary: Show a file inline
      description: PDFs, images, audio and video display. HTML and SVG are sandboxed and run no script.
      parameters:
        - $ref: "#/components/parameters/Range"
        - $ref: "#/components/parameters/IfRange"
        - $ref: "#/components/parameters/IfNoneMatch"
      responses:
        "200": { $ref: "#/components/responses/Content" }
        "206": { $ref: "#/components/responses/PartialContent" }
        "304": { $ref: "#/components/responses/NotModified" }
        "404": { $ref: "#/components/responses/Error" }
        "416": { $ref: "#/components/responses/BadRange" }
        default: { $ref: "#/components/responses/Error" }

  /v1/files:
    parameters:
      - $ref: "#/components/parameters/TenantId"
      - $ref: "#/components/parameters/UserId"
    post:
      operationId: uploadSimpleFile
      tags: [Simple files]
      summary: Upload a file under a new id
      description: Checks the size (50 MiB by default), then the type of the content.
      requestBody:
        $ref: "#/components/requestBodies/Form"
      responses:
        "201":
          description: Stored.
          headers:
            Location: { $ref: "#/components/headers/Location" }
          content:
            application/json:
              schema: { $ref: "#/components/schemas/SimpleFile" }
        "400":
          description: "`FILE_TOO_LARGE`, `UNSUPPORTED_MIME_TYPE` or `INVALID_REQUEST`."
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Error" }
        default: { $ref: "#/components/responses/Error" }

  /v1/files/{id}:
    parameters:
      - $ref: "#/components/parameters/FileId"
      - $ref: "#/components/parameters/TenantId"
      - $ref: "#/components/parameters/UserId"
    get:
      operationId: getSimpleFile
      tags: [Simple files]
      summary: Describe a file
      responses:
        "200":
          description: The file.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/SimpleFile" }
        "404": { $ref: "#/components/responses/Error" }
        default: { $ref: "#/components/responses/Error" }
    delete:
      operationId: deleteSimpleFile
      tags: [Simple files]
      summary: Delete a file
      responses:
        "204":
          description: Deleted, also if its content had gone from the disk.
        "404": { $ref: "#/components/responses/Error" }
        default: { $ref: "#/components/responses/Error" }

  /v1/files/{id}/download:
    parameters:
      - $ref: "#/components/parameters/FileId"
      - $ref: "#/components/parameters/TenantId"
      - $ref: "#/components/parameters/UserId"
    get:
      operationId: downloadSimpleFile
      tags: [Simple files]
      summary: Download a file
      parameters:
        - $ref: "#/components/parameters/Range"
        - $ref: "#/components/parameters/IfRange"
        - $ref: "#/components/parameters/IfNoneMatch"
      responses:
        "200": { $ref: "#/components/responses/Content" }
        "206": { $ref: "#/components/responses/PartialContent" }
        "304": { $ref: "#/components/responses/NotModified" }
        "404": { $ref: "#/components/responses/Error" }
        "416": { $ref: "#/components/responses/BadRange" }
        default: { $ref: "#/components/responses/Error" }

  /api/v1/documents:
    parameters:
      - $ref: "#/components/parameters/TenantId"
      - $ref: "#/components/parameters/UserId"
    post:
      operationId: ingestDocument
      tags: [Documents]
      summary: Queue a file or a note for ingestion
      requestBody:
        required: true
        content:
          multipart/form-data:
            schema: { $ref: "#/components/schemas/DocumentForm" }
          application/json:
            schema: { $ref: "#/components/schemas/Note" }
      responses:
        "202":
          description: Staged durably. The job finishes even after a crash.
          headers:
            Location: { $ref: "#/components/headers/Location" }
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Job" }
        default: { $ref: "#/components/responses/DocumentError" }
    get:
      operationId: listDocuments
      tags: [Documents]
      summary: List documents
      responses:
        "200":
          description: The documents.
          content:
            application/json:
              schema:
                type: array
                items: { $ref: "#/components/schemas/Document" }
        default: { $ref: "#/components/responses/DocumentError" }

  /api/v1/documents/{id}:
    parameters:
      - $ref: "#/components/parameters/OpaqueId"
      - $ref: "#/components/parameters/TenantId"
      - $ref: "#/components/parameters/UserId"
    get:
      operationId: getDocument
      tags: [Documents]
      summary: Describe a document
      responses:
        "200":
          description: The document.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Document" }
        "404":
          description: "`Document not found`"
          content:
            application/json:
              schema: { $ref: "#/components/schemas/DocumentError" }
        default: { $ref: "#/components/responses/DocumentError" }
    delete:
      operationId: deleteDocument
      tags: [Documents]
      summary: Delete a document and its original
      responses:
        "204":
          description: Deleted, also if the original had gone or was never stored.
        "404":
          description: "`Document not found`"
          content:
            application/json:
              schema: { $ref: "#/components/schemas/DocumentError" }
        default: { $ref: "#/components/responses/DocumentError" }

  /api/v1/documents/{id}/file:
    parameters:
      - $ref: "#/components/parameters/OpaqueId"
      - $ref: "#/components/parameters/TenantId"
      - $ref: "#/components/parameters/UserId"
    get:
      operationId: downloadDocument
      tags: [Documents]
      summary: Download a document's original
      parameters:
        - $ref: "#/components/parameters/Range"
        - $ref: "#/components/parameters/IfRange"
        - $ref: "#/components/parameters/IfNoneMatch"
      responses:
        "200": { $ref: "#/components/responses/Content" }
        "206": { $ref: "#/components/responses/PartialContent" }
        "304": { $ref: "#/components/responses/NotModified" }
        "404":
          description: >-
            `Document not found`, `Stored file not found on disk`, or `Original file not available - ingested before
            document storage was enabled`.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/DocumentError" }
        default: { $ref: "#/components/responses/DocumentError" }

  /api/v1/jobs/{id}:
    parameters:
      - $ref: "#/components/parameters/OpaqueId"
      - $ref: "#/components/parameters/TenantId"
      - $ref: "#/components/parameters/UserId"
    get:
      operationId: getJob
      tags: [Documents]
      summary: See where an ingestion stands
      description: A finished job is kept for a week.
      responses:
        "200":
          description: The job.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Job" }
        "404":
          description: "`Job not found`"
          content:
            application/json:
              schema: { $ref: "#/components/schemas/DocumentError" }
        default: { $ref: "#/components/responses/DocumentError" }

  /api/v1/uploads:
    options:
      operationId: describeTus
      tags: [Resumable uploads]
      summary: List the tus extensions
      security: []
      responses:
        "204": { $ref: "#/components/responses/TusFeatures" }
        default: { $ref: "#/components/responses/Error" }
    post:
      operationId: createUpload
      tags: [Resumable uploads]
      summary: Begin a resumable upload
      description: >-
        `Upload-Metadata` gives `filename` and `filetype`. Its other keys become metadata. A body is the first chunk.
      parameters:
        - $ref: "#/components/parameters/TenantId"
        - $ref: "#/components/parameters/UserId"
        - $ref: "#/components/parameters/TusResumable"
        - $ref: "#/components/parameters/UploadLength"
        - $ref: "#/components/parameters/UploadMetadata"
      requestBody:
        $ref: "#/components/requestBodies/Chunk"
      responses:
        "201":
          description: Begun. Send chunks to `Location`.
          headers:
            Location: { $ref: "#/components/headers/Location" }
            Upload-Expires: { $ref: "#/components/headers/Upload-Expires" }
            X-File-Id: { $ref: "#/components/headers/X-File-Id" }
        "413": { $ref: "#/components/responses/Error" }
        default: { $ref: "#/components/responses/Error" }

  /api/v1/uploads/{id}:
    parameters:
      - $ref: "#/components/parameters/OpaqueId"
      - $ref: "#/components/parameters/TenantId"
      - $ref: "#/components/parameters/UserId"
    head:
      operationId: getUploadOffset
      tags: [Resumable uploads]
      summary: Ask where a resumable upload stands
      parameters:
        - $ref: "#/components/parameters/TusResumable"
      responses:
        "200": { $ref: "#/components/responses/UploadState" }
        "404": { $ref: "#/components/responses/Error" }
        default: { $ref: "#/components/responses/Error" }
    patch:
      operationId: writeUpload
      tags: [Resumable uploads]
      summary: Send a chunk
      description: The last chunk makes the file, with the checks of any other upload.
      parameters:
        - $ref: "#/components/parameters/TusResumable"
        - $ref: "#/components/parameters/UploadOffset"
      requestBody:
        $ref: "#/components/requestBodies/Chunk"
      responses:
        "204": { $ref: "#/components/responses/UploadState" }
        "404": { $ref: "#/components/responses/Error" }
        "409":
          description: "`OFFSET_MISMATCH`. Ask with `HEAD`, and go on from there."
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Error" }
        default: { $ref: "#/components/responses/Error" }
    delete:
      operationId: abortUpload
      tags: [Resumable uploads]
      summary: Abandon a resumable upload
      parameters:
        - $ref: "#/components/parameters/TusResumable"
      responses:
        "204":
          description: Removed. A file that it had become stays.
        "404": { $ref: "#/components/responses/Error" }
        default: { $ref: "#/components/responses/Error" }

  /api/v1/files/{id}/links:
    parameters:
      - $ref: "#/components/parameters/FileId"
      - $ref: "#/components/parameters/TenantId"
      - $ref: "#/components/parameters/UserId"
    post:
      operationId: createReadLink
      tags: [Links]
      summary: Make a link that reads one file
      requestBody:
        required: false
        content:
          application/json:
            schema: { $ref: "#/components/schemas/ReadLinkRequest" }
      responses:
        "201":
          description: The URL needs no headers.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Link" }
        "404": { $ref: "#/components/responses/Error" }
        default: { $ref: "#/components/responses/Error" }

  /api/v1/upload-links:
    parameters:
      - $ref: "#/components/parameters/TenantId"
      - $ref: "#/components/parameters/UserId"
    post:
      operationId: createUploadLink
      tags: [Links]
      summary: Make a link that takes one upload
      requestBody:
        required: false
        content:
          application/json:
            schema: { $ref: "#/components/schemas/UploadLinkRequest" }
      responses:
        "201":
          description: The URL needs no headers.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Link" }
        default: { $ref: "#/components/responses/Error" }

  /signed/files/{id}:
    parameters:
      - $ref: "#/components/parameters/FileId"
    get:
      operationId: downloadByLink
      tags: [Links]
      summary: Read a file through a link
      security: [{ link: [] }]
      parameters:
        - $ref: "#/components/parameters/Range"
        - $ref: "#/components/parameters/IfRange"
        - $ref: "#/components/parameters/IfNoneMatch"
      responses:
        "200": { $ref: "#/components/responses/Content" }
        "206": { $ref: "#/components/responses/PartialContent" }
        "304": { $ref: "#/components/responses/NotModified" }
        "404": { $ref: "#/components/responses/Error" }
        "416": { $ref: "#/components/responses/BadRange" }
        default: { $ref: "#/components/responses/Error" }

  /signed/uploads:
    options:
      operationId: describeTusByLink
      tags: [Links]
      summary: List the tus extensions
      security: []
      responses:
        "204": { $ref: "#/components/responses/TusFeatures" }
        default: { $ref: "#/components/responses/Error" }
    post:
      operationId: uploadByLink
      tags: [Links]
      summary: Upload through a link
      description: >-
        Takes a form or a raw body, and always makes a new file. With `Tus-Resumable`, it begins a resumable upload
        and answers with a `Location` and no body.
      security: [{ link: [] }]
      parameters:
        - name: x-file-name
          in: header
          description: The name of a raw body.
          schema: { type: string, default: upload }
      requestBody:
        content:
          multipart/form-data:
            schema: { $ref: "#/components/schemas/Form" }
          application/octet-stream:
            schema: { type: string, format: binary }
      responses:
        "201":
          description: Stored, or begun.
          headers:
            X-File-Id: { $ref: "#/components/headers/X-File-Id" }
            Location: { $ref: "#/components/headers/Location" }
          content:
            application/json:
              schema: { $ref: "#/components/schemas/FileResponse" }
        "409":
          description: "`LINK_USED`"
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Error" }
        "413": { $ref: "#/components/responses/Error" }
        default: { $ref: "#/components/responses/Error" }
    put:
      operationId: putByLink
      tags: [Links]
      summary: Upload through a link with PUT
      security: [{ link: [] }]
      parameters:
        - name: x-file-name
          in: header
          description: The name of a raw body.
          schema: { type: string, default: upload }
      requestBody:
        content:
          multipart/form-data:
            schema: { $ref: "#/components/schemas/Form" }
          application/octet-stream:
            schema: { type: string, format: binary }
      responses:
        "201":
          description: Stored.
          headers:
            X-File-Id: { $ref: "#/components/headers/X-File-Id" }
          content:
            application/json:
              schema: { $ref: "#/components/schemas/FileResponse" }
        "409":
          description: "`LINK_USED`"
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Error" }
        "413": { $ref: "#/components/responses/Error" }
        default: { $ref: "#/components/responses/Error" }

  /signed/uploads/{id}:
    parameters:
      - $ref: "#/components/parameters/OpaqueId"
    head:
      operationId: getUploadOffsetByLink
      tags: [Links]
      summary: Ask where a resumable upload stands
      security: [{ link: [] }]
      parameters:
        - $ref: "#/components/parameters/TusResumable"
      responses:
        "200": { $ref: "#/components/responses/UploadState" }
        "404": { $ref: "#/components/responses/Error" }
        default: { $ref: "#/components/responses/Error" }
    patch:
      operationId: writeUploadByLink
      tags: [Links]
      summary: Send a chunk
      description: The last chunk makes the file, with the checks of any other upload.
      security: [{ link: [] }]
      parameters:
        - $ref: "#/components/parameters/TusResumable"
        - $ref: "#/components/parameters/UploadOffset"
      requestBody:
        $ref: "#/components/requestBodies/Chunk"
      responses:
        "204": { $ref: "#/components/responses/UploadState" }
        "404": { $ref: "#/components/responses/Error" }
        "409":
          description: "`OFFSET_MISMATCH`. Ask with `HEAD`, and go on from there."
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Error" }
        default: { $ref: "#/components/responses/Error" }
    delete:
      operationId: abortUploadByLink
      tags: [Links]
      summary: Abandon a resumable upload
      security: [{ link: [] }]
      parameters:
        - $ref: "#/components/parameters/TusResumable"
      responses:
        "204":
          description: Removed. A file that it had become stays.
        "404": { $ref: "#/components/responses/Error" }
        default: { $ref: "#/components/responses/Error" }

  /api/v1/admin/tenants:
    get:
      operationId: listTenants
      tags: [Administration]
      summary: List the tenants that have data, settings or keys
      responses:
        "200":
          description: The tenants.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/TenantList" }
        default: { $ref: "#/components/responses/Error" }

  /api/v1/admin/tenants/{tenant}:
    parameters:
      - $ref: "#/components/parameters/Tenant"
    get:
      operationId: getTenant
      tags: [Administration]
      summary: Get a tenant's settings and usage
      description: "A tenant needs no registering: the configured defaults apply until it has settings."
      responses:
        "200":
          description: The tenant.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Tenant" }
        default: { $ref: "#/components/responses/Error" }
    put:
      operationId: putTenant
      tags: [Administration]
      summary: Replace a tenant's settings
      description: A setting that is left out takes the configured default.
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/Settings" }
      responses:
        "200":
          description: The tenant.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Tenant" }
        default: { $ref: "#/components/responses/Error" }
    delete:
      operationId: eraseTenant
      tags: [Administration]
      summary: Erase a tenant
      description: Removes every user's data, the settings and the keys. Once begun, it finishes even after a crash.
      responses:
        "204":
          description: Erased.
        default: { $ref: "#/components/responses/Error" }

  /api/v1/admin/tenants/{tenant}/users:
    parameters:
      - $ref: "#/components/parameters/Tenant"
    get:
      operationId: listUsers
      tags: [Administration]
      summary: List a tenant's users
      responses:
        "200":
          description: The users.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/UserList" }
        default: { $ref: "#/components/responses/Error" }

  /api/v1/admin/tenants/{tenant}/users/{user}:
    parameters:
      - $ref: "#/components/parameters/Tenant"
      - $ref: "#/components/parameters/User"
    delete:
      operationId: eraseUser
      tags: [Administration]
      summary: Erase a user
      description: Removes every file, document, upload and job. Once begun, it finishes even after a crash.
      responses:
        "204":
          description: Erased.
        default: { $ref: "#/components/responses/Error" }

  /api/v1/admin/tenants/{tenant}/keys:
    parameters:
      - $ref: "#/components/parameters/Tenant"
    get:
      operationId: listKeys
      tags: [Administration]
      summary: List a tenant's keys
      responses:
        "200":
          description: The keys, without their secrets.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/KeyList" }
        default: { $ref: "#/components/responses/Error" }
    post:
      operationId: createKey
      tags: [Administration]
      summary: Make a tenant key
      requestBody:
        required: false
        content:
          application/json:
            schema: { $ref: "#/components/schemas/KeyRequest" }
      responses:
        "201":
          description: The secret is shown this once, and stored as a hash.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/NewKey" }
        default: { $ref: "#/components/responses/Error" }

  /api/v1/admin/tenants/{tenant}/keys/{id}:
    parameters:
      - $ref: "#/components/parameters/Tenant"
      - $ref: "#/components/parameters/OpaqueId"
    delete:
      operationId: revokeKey
      tags: [Administration]
      summary: Revoke a tenant key
      responses:
        "204":
          description: Revoked, in every process.
        "404": { $ref: "#/components/responses/Error" }
        default: { $ref: "#/components/responses/Error" }

  /api/v1/admin/signing-key/rotate:
    post:
      operationId: rotateSigningKey
      tags: [Administration]
      summary: Replace the key that signs links
      requestBody:
        required: false
        content:
          application/json:
            schema: { $ref: "#/components/schemas/RotateRequest" }
      responses:
        "204":
          description: New links use the new key.
        default: { $ref: "#/components/responses/Error" }

components:
  securitySchemes:
    apiKey: { type: apiKey, in: header, name: x-api-key }
    bearer: { type: http, scheme: bearer }
    link: { type: apiKey, in: query, name: token, description: The token in a signed link's URL. }

  parameters:
    TenantId:
      name: x-tenant-id
      in: header
      description: The tenant. Required unless the server has a default identity.
      schema: { type: string, example: acme }
    UserId:
      name: x-user-id
      in: header
      description: The user. Required unless the server has a default identity.
      schema: { type: string, example: alice }
    FileId:
      name: id
      in: path
      required: true
      description: The file's id.
      schema: { $ref: "#/components/schemas/FileId" }
    PreviewFileId:
      name: file_id
      in: path
      required: true
      description: The file's id.
      schema: { $ref: "#/components/schemas/FileId" }
    OpaqueId:
      name: id
      in: path
      required: true
      description: The id, as the server gave it.
      schema: { type: string }
    Sha256:
      name: sha256
      in: path
      required: true
      description: 64 hex digits, in either case.
      schema: { type: string }
    Tenant:
      name: tenant
      in: path
      required: true
      description: The tenant's id, percent-encoded.
      schema: { type: string }
    User:
      name: user
      in: path
      required: true
      description: The user's id, percent-encoded.
      schema: { type: string }
    MimeType:
      name: x-mimetype
      in: header
      description: The type, kept unless the content contradicts it.
      schema: { type: string }
    Checksum:
      name: x-checksum-sha256
      in: header
      description: The SHA-256 that the content must have, in hex.
      schema: { type: string }
    ExpiresIn:
      name: x-expires-in
      in: header
      description: Seconds until the file expires.
      schema: { type: integer, minimum: 1 }
    Dedupe:
      name: x-dedupe
      in: header
      description: False gives the file an id of its own. Its bytes are still stored once.
      schema: { type: boolean }
    Range:
      name: Range
      in: header
      description: One or more byte ranges.
      schema: { type: string, example: bytes=0-1023 }
    IfRange:
      name: If-Range
      in: header
      description: Send the whole file instead, if it no longer has this ETag.
      schema: { type: string }
    IfNoneMatch:
      name: If-None-Match
      in: header
      description: Answer 304 if the file still has this ETag.
      schema: { type: string }
    TusResumable:
      name: Tus-Resumable
      in: header
      required: true
      description: The version of tus.
      schema: { type: string, enum: ["1.0.0"] }
    UploadLength:
      name: Upload-Length
      in: header
      required: true
      description: The file's size.
      schema: { type: integer, format: int64, minimum: 0 }
    UploadMetadata:
      name: Upload-Metadata
      in: header
      description: Keys with base64 values, separated by commas.
      schema: { type: string }
    UploadOffset:
      name: Upload-Offset
      in: header
      required: true
      description: Where the chunk starts.
      schema: { type: integer, format: int64, minimum: 0 }

  headers:
    Location:
      description: Where to go next. It starts with the public URL, if one is set.
      schema: { type: string }
    ETag:
      description: The SHA-256 of the content, in quotes.
      schema: { type: string }
    Content-Disposition:
      description: An ASCII `filename`, and a UTF-8 `filename*` where the two differ.
      schema: { type: string }
    Content-Range:
      description: The bytes sent, and the size of the file.
      schema: { type: string }
    Repr-Digest:
      description: The SHA-256 of the whole file, as RFC 9530 writes it.
      schema: { type: string }
    Retry-After:
      description: Seconds to wait, on a 429 or a 503.
      schema: { type: string }
    Idempotent-Replayed:
      description: "`true` if this is the answer to an earlier request."
      schema: { type: string }
    X-Offset:
      description: The offset of the first line.
      schema: { type: string }
    X-Next-Offset:
      description: The offset after the lines that were there when the response began.
      schema: { type: string }
    X-File-Id:
      description: The file's id, once the upload has finished.
      schema: { type: string }
    Upload-Offset:
      description: How many bytes are held, durably.
      schema: { type: string }
    Upload-Expires:
      description: When an unfinished upload is removed, unless more bytes arrive.
      schema: { type: string }
    Tus-Version:
      description: The versions spoken.
      schema: { type: string }
    Tus-Extension:
      description: The extensions spoken.
      schema: { type: string }
    Tus-Max-Size:
      description: The limit on a file.
      schema: { type: string }

  requestBodies:
    Form:
      required: true
      content:
        multipart/form-data:
          schema: { $ref: "#/components/schemas/Form" }
    Chunk:
      content:
        application/offset+octet-stream:
          schema: { type: string, format: binary }

  responses:
    Error:
      description: The code says what kind of error it is.
      headers:
        Retry-After: { $ref: "#/components/headers/Retry-After" }
      content:
        application/json:
          schema: { $ref: "#/components/schemas/Error" }
    DocumentError:
      description: An error.
      headers:
        Retry-After: { $ref: "#/components/headers/Retry-After" }
      content:
        application/json:
          schema: { $ref: "#/components/schemas/DocumentError" }
    File:
      description: The file.
      content:
        application/json:
          schema: { $ref: "#/components/schemas/FileResponse" }
    Content:
      description: The bytes, with the stored type.
      headers:
        ETag: { $ref: "#/components/headers/ETag" }
        Content-Disposition: { $ref: "#/components/headers/Content-Disposition" }
        Repr-Digest: { $ref: "#/components/headers/Repr-Digest" }
      content:
        "*/*":
          schema: { type: string, format: binary }
    PartialContent:
      description: One range, or several as `multipart/byteranges`.
      headers:
        ETag: { $ref: "#/components/headers/ETag" }
        Content-Range: { $ref: "#/components/headers/Content-Range" }
      content:
        "*/*":
          schema: { type: string, format: binary }
    NotModified:
      description: The client's copy is current.
      headers:
        ETag: { $ref: "#/components/headers/ETag" }
    BadRange:
      description: The range is malformed, or lies outside the file.
      headers:
        Content-Range: { $ref: "#/components/headers/Content-Range" }
      content:
        application/json:
          schema: { $ref: "#/components/schemas/Error" }
    UploadState:
      description: Where the upload stands.
      headers:
        Upload-Offset: { $ref: "#/components/headers/Upload-Offset" }
        Upload-Expires: { $ref: "#/components/headers/Upload-Expires" }
        X-File-Id: { $ref: "#/components/headers/X-File-Id" }
    TusFeatures:
      description: What the server speaks.
      headers:
        Tus-Version: { $ref: "#/components/headers/Tus-Version" }
        Tus-Extension: { $ref: "#/components/headers/Tus-Extension" }
        Tus-Max-Size: { $ref: "#/components/headers/Tus-Max-Size" }

  schemas:
    FileId: { type: string, format: uuid, description: A UUIDv4. }
    Sha256: { type: string, pattern: "^[0-9a-f]{64}$" }
    ErrorCode:
      type: string
      enum:
        - CHECKSUM_MISMATCH
        - FILE_NOT_FOUND
        - FILE_TOO_LARGE
        - FORBIDDEN
        - IDEMPOTENCY_CONFLICT
        - INTERNAL_ERROR
        - INVALID_CHECKSUM
        - INVALID_FILE_ID
        - INVALID_IDENTITY
        - INVALID_NDJSON
        - INVALID_REQUEST
        - KEY_NOT_FOUND
        - LINK_USED
        - LOCKED
        - METHOD_NOT_ALLOWED
        - MISSING_IDENTITY
        - NOT_APPENDABLE
        - NOT_FOUND
        - OFFSET_MISMATCH
        - PRECONDITION_FAILED
        - QUOTA_EXCEEDED
        - RANGE_NOT_SATISFIABLE
        - RATE_LIMITED
        - READ_ONLY
        - REQUEST_TIMEOUT
        - STORAGE_ERROR
        - STORAGE_FULL
        - UNAUTHORIZED
        - UNAVAILABLE
        - UNSUPPORTED_MIME_TYPE
        - UPLOAD_NOT_FOUND
    Error:
      type: object
      required: [status, code, message, requestId]
      additionalProperties: false
      properties:
        status: { type: string, enum: [error, unauthorized], description: "`unauthorized` on a 401." }
        code: { $ref: "#/components/schemas/ErrorCode" }
        message: { type: string, description: What was wrong and what to do. }
        requestId: { type: string, description: Finds the request in the server's log. }
    DocumentError:
      type: object
      required: [error]
      additionalProperties: false
      properties:
        error: { type: string }
    Status:
      type: object
      required: [status]
      additionalProperties: false
      properties:
        status: { type: string, enum: [ok] }
    Pong:
      type: object
      required: [message]
      additionalProperties: false
      properties:
        message: { type: string, enum: [pong] }
    Health:
      type: object
      required: [status]
      additionalProperties: false
      properties:
        status: { type: string, enum: [healthy] }
    File:
      type: object
      required: [objectId, bucket, fileName, size, mimeType, contentType, createdAt, lastModified, checksum, etag, metadata]
      additionalProperties: false
      properties:
        objectId: { $ref: "#/components/schemas/FileId" }
        bucket: { type: string, example: /bucket/acme/alice, description: "A label, not a path." }
        fileName: { type: string, description: Only a label. It may hold any text. }
        size: { type: integer, format: int64 }
        mimeType: { type: string }
        contentType: { type: string, description: "The same as `mimeType`." }
        createdAt: { type: string, format: date-time }
        lastModified: { type: string, format: date-time }
        expiresAt: { type: string, format: date-time, description: Present when set. }
        checksum: { $ref: "#/components/schemas/Sha256" }
        etag: { type: string, description: The checksum in quotes. }
        metadata:
          type: object
          additionalProperties: { type: string }
    FileResponse:
      type: object
      required: [status, file]
      additionalProperties: false
      properties:
        status: { type: string, enum: [success] }
        file: { $ref: "#/components/schemas/File" }
    Uploaded:
      type: object
      required: [status, file]
      additionalProperties: false
      properties:
        status: { type: string, enum: [success] }
        file: { $ref: "#/components/schemas/File" }
        deduplicated: { type: boolean, description: Present on a duplicate. }
    Deleted:
      type: object
      required: [status, file, message]
      additionalProperties: false
      properties:
        status: { type: string, enum: [success] }
        file: { $ref: "#/components/schemas/File" }
        message: { type: string, enum: [File deleted] }
    Appended:
      type: object
      required: [status, file, offset, records]
      additionalProperties: false
      properties:
        status: { type: string, enum: [success] }
        file: { $ref: "#/components/schemas/File" }
        offset: { type: integer, format: int64, description: Where the batch starts. }
        records: { type: integer, format: int64, description: How many lines it has. }
    FileList:
      type: object
      required: [status, files]
      additionalProperties: false
      properties:
        status: { type: string, enum: [success] }
        files:
          type: array
          items: { $ref: "#/components/schemas/File" }
        nextCursor: { type: string, description: Present while more files follow. }
    FilePatch:
      type: object
      additionalProperties: false
      properties:
        fileName: { type: string }
        metadata:
          type: object
          nullable: true
          additionalProperties: { type: string, nullable: true }
        expiresAt: { type: string, format: date-time, nullable: true }
    Form:
      type: object
      required: [file]
      properties:
        file: { type: string, format: binary }
    Checksums:
      type: object
      required: [checksums]
      additionalProperties: false
      properties:
        checksums:
          type: array
          maxItems: 10000
          description: Hex, in either case.
          items: { type: string }
    ChecksumMatches:
      type: object
      required: [found, missing]
      additionalProperties: false
      properties:
        found:
          type: object
          description: File ids by checksum.
          additionalProperties: { $ref: "#/components/schemas/FileId" }
        missing:
          type: array
          items: { $ref: "#/components/schemas/Sha256" }
    FileIds:
      type: object
      required: [ids]
      additionalProperties: false
      properties:
        ids:
          type: array
          maxItems: 10000
          items: { $ref: "#/components/schemas/FileId" }
    ArchiveRequest:
      type: object
      additionalProperties: false
      properties:
        ids:
          type: array
          maxItems: 10000
          items: { $ref: "#/components/schemas/FileId" }
    Deletion:
      type: object
      required: [id, deleted]
      additionalProperties: false
      properties:
        id: { type: string }
        deleted: { type: boolean }
        code: { $ref: "#/components/schemas/ErrorCode" }
        message: { type: string }
    Deletions:
      type: object
      required: [status, results]
      additionalProperties: false
      properties:
        status: { type: string, enum: [success] }
        results:
          type: array
          items: { $ref: "#/components/schemas/Deletion" }
    PreviewFile:
      type: object
      required: [file_id, sha256, size, mime_type, filename]
      additionalProperties: false
      properties:
        file_id: { $ref: "#/components/schemas/FileId" }
        sha256: { $ref: "#/components/schemas/Sha256" }
        size: { type: integer, format: int64 }
        mime_type: { type: string }
        filename: { type: string }
    SimpleFile:
      type: object
      required: [id, original_filename, mime_type, size_bytes, uploaded_at]
      additionalProperties: false
      properties:
        id: { $ref: "#/components/schemas/FileId" }
        original_filename: { type: string }
        mime_type: { type: string }
        size_bytes: { type: integer, format: int64 }
        uploaded_at: { type: string, format: date-time, description: In UTC. }
    DocumentForm:
      type: object
      required: [file]
      additionalProperties: false
      properties:
        file: { type: string, format: binary }
        title: { type: string, description: "By default, the file's name without its extension." }
    Note:
      type: object
      required: [note]
      additionalProperties: false
      properties:
        title: { type: string }
        note: { type: string, description: "Stored with the extension `.note`." }
    Job:
      type: object
      required: [job_id, status]
      additionalProperties: false
      properties:
        job_id: { type: string }
        status: { type: string, enum: [queued, done, failed] }
        document_id: { type: string, description: Present when done. }
        error: { type: string, description: Present when failed. }
    Document:
      type: object
      required: [id, title, content_hash, original_filename, stored_path, size_bytes, created_at]
      additionalProperties: false
      properties:
        id: { type: string }
        title: { type: string }
        content_hash: { type: string }
        original_filename: { type: string, nullable: true }
        stored_path:
          type: string
          nullable: true
          description: Relative to the scope's folder. Null for a document that was imported without its original.
        mime_type: { type: string }
        size_bytes: { type: integer, format: int64 }
        created_at: { type: string, format: date-time }
    ReadLinkRequest:
      type: object
      additionalProperties: false
      properties:
        expiresIn:
          type: integer
          minimum: 1
          description: Seconds, 600 if left out. At most seven days, unless the server sets another limit.
        disposition: { type: string, enum: [attachment, inline], description: "`attachment` if left out." }
    UploadLinkRequest:
      type: object
      additionalProperties: false
      properties:
        expiresIn:
          type: integer
          minimum: 1
          description: Seconds, 600 if left out. At most seven days, unless the server sets another limit.
        maxSize: { type: integer, format: int64, minimum: 0, description: Bytes. The tenant's limit applies too. }
        allowedTypes:
          type: array
          description: Media types, or families such as `image/*`, checked against the content. Empty allows all.
          items: { type: string }
    Link:
      type: object
      required: [url, expiresAt]
      additionalProperties: false
      properties:
        url: { type: string }
        expiresAt: { type: string, format: date-time }
    Usage:
      type: object
      required: [bytes, files]
      additionalProperties: false
      properties:
        bytes: { type: integer, format: int64 }
        files: { type: integer, format: int64 }
    Quota:
      type: object
      required: [id, bytes, files, maxBytes, maxFiles]
      additionalProperties: false
      properties:
        id: { type: string }
        bytes: { type: integer, format: int64 }
        files: { type: integer, format: int64 }
        maxBytes: { type: integer, format: int64 }
        maxFiles: { type: integer, format: int64 }
    UsageReport:
      type: object
      required: [status, user, tenant, maxFileSize, allowedTypes]
      additionalProperties: false
      properties:
        status: { type: string, enum: [success] }
        user: { $ref: "#/components/schemas/Quota" }
        tenant: { $ref: "#/components/schemas/Quota" }
        maxFileSize: { type: integer, format: int64 }
        allowedTypes:
          type: array
          description: Media types, or families such as `image/*`, checked against the content. Empty allows all.
          items: { type: string }
    Settings:
      type: object
      description: A limit of 0 is no limit.
      additionalProperties: false
      properties:
        maxBytes: { type: integer, format: int64, minimum: 0, description: For the whole tenant. }
        maxFiles: { type: integer, format: int64, minimum: 0, description: For the whole tenant. }
        maxUserBytes: { type: integer, format: int64, minimum: 0, description: For each user. }
        maxUserFiles: { type: integer, format: int64, minimum: 0, description: For each user. }
        maxFileSize: { type: integer, format: int64, minimum: 0, description: For one file. }
        allowedTypes:
          type: array
          description: Media types, or families such as `image/*`, checked against the content. Empty allows all.
          items: { type: string }
        requestsPerSecond: { type: number, minimum: 0, description: To one server. }
        maxInFlight: { type: integer, minimum: 0, description: To one server. }
    Tenant:
      type: object
      required:
        [id, maxBytes, maxFiles, maxUserBytes, maxUserFiles, maxFileSize,
         allowedTypes, requestsPerSecond, maxInFlight, custom, usage]
      additionalProperties: false
      properties:
        id: { type: string }
        maxBytes: { type: integer, format: int64, minimum: 0, description: For the whole tenant. }
        maxFiles: { type: integer, format: int64, minimum: 0, description: For the whole tenant. }
        maxUserBytes: { type: integer, format: int64, minimum: 0, description: For each user. }
        maxUserFiles: { type: integer, format: int64, minimum: 0, description: For each user. }
        maxFileSize: { type: integer, format: int64, minimum: 0, description: For one file. }
        allowedTypes:
          type: array
          description: Media types, or families such as `image/*`, checked against the content. Empty allows all.
          items: { type: string }
        requestsPerSecond: { type: number, minimum: 0, description: To one server. }
        maxInFlight: { type: integer, minimum: 0, description: To one server. }
        custom: { type: boolean, description: False while the configured defaults apply. }
        usage: { $ref: "#/components/schemas/Usage" }
    TenantList:
      type: object
      required: [status, tenants]
      additionalProperties: false
      properties:
        status: { type: string, enum: [success] }
        tenants:
          type: array
          items: { $ref: "#/components/schemas/Tenant" }
    User:
      type: object
      required: [id, usage]
      additionalProperties: false
      properties:
        id: { type: string }
        usage: { $ref: "#/components/schemas/Usage" }
    UserList:
      type: object
      required: [status, users]
      additionalProperties: false
      properties:
        status: { type: string, enum: [success] }
        users:
          type: array
          items: { $ref: "#/components/schemas/User" }
    KeyRequest:
      type: object
      additionalProperties: false
      properties:
        name: { type: string, description: A label for people. }
    Key:
      type: object
      required: [id, name, createdAt]
      additionalProperties: false
      properties:
        id: { type: string }
        name: { type: string }
        createdAt: { type: string, format: date-time }
    NewKey:
      type: object
      required: [id, key, name, createdAt]
      additionalProperties: false
      properties:
        id: { type: string }
        key: { type: string, description: The secret. }
        name: { type: string }
        createdAt: { type: string, format: date-time }
    KeyList:
      type: object
      required: [status, keys]
      additionalProperties: false
      properties:
        status: { type: string, enum: [success] }
        keys:
          type: array
          items: { $ref: "#/components/schemas/Key" }
    RotateRequest:
      type: object
      additionalProperties: false
      properties:
        keepOld: { type: boolean, description: False voids every link issued so far. True if left out. }
