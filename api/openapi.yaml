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
  - { name: Paths, description: "Files under names that the application chooses, in folders." }
  - { name: Trash, description: "Deleted and replaced files, where the tenant keeps them." }
  - { name: Logs, description: "NDJSON files that take appends, and can be read while they grow." }
  - { name: Preview, description: Downloads and previews for browsers. }
  - { name: Simple files, description: "A new id for each upload, with a size limit and an allow-list of types." }
  - { name: Documents, description: Originals that are stored by a background job. }
  - { name: Resumable uploads, description: "tus 1.0 with creation, creation-with-upload, termination and expiration." }
  - { name: Links, description: Signed and public URLs that need no headers. }
  - { name: Events, description: "A feed of every change, and webhooks that deliver it." }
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
          description: Required without `x-path`. The name, in UTF-8, in Latin-1, or as `encodeURIComponent` writes it.
          schema: { type: string, example: report.pdf }
        - $ref: "#/components/parameters/MimeType"
        - $ref: "#/components/parameters/Checksum"
        - $ref: "#/components/parameters/ExpiresIn"
        - $ref: "#/components/parameters/Dedupe"
        - $ref: "#/components/parameters/Path"
        - $ref: "#/components/parameters/KeepReplaced"
        - $ref: "#/components/parameters/ContentEncoding"
        - $ref: "#/components/parameters/ContentDigest"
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
        - $ref: "#/components/parameters/Path"
        - $ref: "#/components/parameters/KeepReplaced"
        - $ref: "#/components/parameters/ContentEncoding"
        - $ref: "#/components/parameters/ContentDigest"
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
          description: How the name starts, byte for byte.
          schema: { type: string }
        - name: search
          in: query
          description: Part of the name or the path. Case and Unicode normalisation do not count.
          schema: { type: string }
        - name: loose
          in: query
          description: Takes `search` as words that may come in any order, and sets accents aside.
          schema: { type: boolean, default: false }
        - name: type
          in: query
          description: A media type under any of its aliases, or a family such as `image/*`.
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
      parameters:
        - $ref: "#/components/parameters/IfMatchWrite"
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
      summary: Change a file's name, path, metadata or expiry
      description: "A JSON merge patch: `null` removes a metadata entry, all metadata, or the expiry."
      parameters:
        - $ref: "#/components/parameters/IfMatchWrite"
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
      description: Without `ids` or `prefix`, the whole scope. A file with a path keeps its folders. Names are made safe to extract, and namesakes are numbered.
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

  /api/v1/files/{id}/copy:
    parameters:
      - $ref: "#/components/parameters/FileId"
      - $ref: "#/components/parameters/TenantId"
      - $ref: "#/components/parameters/UserId"
    post:
      operationId: copyFile
      tags: [Paths]
      summary: Copy a file to a path
      description: >-
        No content is sent, and the copy shares its bytes with the source. After a checksum lookup this is an upload
        that sends nothing. It replaces the file at the path, and the conditions are about that file.
      parameters:
        - name: If-None-Match
          in: header
          description: With `*`, write only if the path is free.
          schema: { type: string }
        - name: If-Match
          in: header
          description: Write only if the file at the path has this ETag.
          schema: { type: string }
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/CopyRequest" }
      responses:
        "200":
          description: The file replaced another, or the same file was there already.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Uploaded" }
        "201":
          description: The path was free.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Uploaded" }
        "404": { $ref: "#/components/responses/Error" }
        "412": { $ref: "#/components/responses/Error" }
        default: { $ref: "#/components/responses/Error" }

  /api/v1/paths:
    parameters:
      - $ref: "#/components/parameters/TenantId"
      - $ref: "#/components/parameters/UserId"
    get:
      operationId: listPaths
      tags: [Paths]
      summary: List a folder
      description: >-
        Files and folders come in the order of their bytes.
      parameters:
        - name: prefix
          in: query
          description: How the paths start.
          schema: { type: string }
        - name: delimiter
          in: query
          description: Usually `/`. Paths that have it after the prefix are rolled up into `folders`.
          schema: { type: string }
        - name: limit
          in: query
          description: The size of a page. It is 1,000 at most, and by default.
          schema: { type: integer, minimum: 1 }
        - name: cursor
          in: query
          description: The previous page's `nextCursor`.
          schema: { type: string }
      responses:
        "200":
          description: One page.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/PathList" }
        default: { $ref: "#/components/responses/Error" }

  /api/v1/paths/{path}:
    parameters:
      - name: path
        in: path
        required: true
        description: From 1 to 1,024 bytes of UTF-8, percent-encoded. Its slashes may be encoded or left as they are.
        schema: { type: string, example: avatars/42.png }
      - $ref: "#/components/parameters/TenantId"
      - $ref: "#/components/parameters/UserId"
    get:
      operationId: downloadPath
      tags: [Paths]
      summary: Download the file at a path
      description: >-
        The answer has the file's id in `x-file-id`.
      parameters:
        - $ref: "#/components/parameters/Range"
        - $ref: "#/components/parameters/IfRange"
        - $ref: "#/components/parameters/IfNoneMatch"
      responses:
        "200": { $ref: "#/components/responses/Content" }
        "206": { $ref: "#/components/responses/PartialContent" }
        "304": { $ref: "#/components/responses/NotModified" }
        "416": { $ref: "#/components/responses/BadRange" }
        "404": { $ref: "#/components/responses/Error" }
        default: { $ref: "#/components/responses/Error" }
    put:
      operationId: putPath
      tags: [Paths]
      summary: Store the body at a path
      description: >-
        The new file has a new id, and takes the place of any file that was there. The same bytes, name and metadata
        again change nothing. Each `x-meta-<key>` header becomes a metadata entry. `Content-Type` declares the type,
        unless `x-mimetype` does.
      parameters:
        - name: x-file-name
          in: header
          description: The name. It is the path's last part by default.
          schema: { type: string }
        - $ref: "#/components/parameters/MimeType"
        - $ref: "#/components/parameters/Checksum"
        - $ref: "#/components/parameters/ExpiresIn"
        - $ref: "#/components/parameters/KeepReplaced"
        - name: If-None-Match
          in: header
          description: With `*`, write only if the path is free.
          schema: { type: string }
        - name: If-Match
          in: header
          description: Write only if the file at the path has this ETag.
          schema: { type: string }
      requestBody:
        content:
          application/octet-stream:
            schema: { type: string, format: binary }
      responses:
        "200":
          description: The file replaced another, or the same file was there already.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Uploaded" }
        "201":
          description: The path was free.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Uploaded" }
        "412": { $ref: "#/components/responses/Error" }
        "413": { $ref: "#/components/responses/Error" }
        default: { $ref: "#/components/responses/Error" }
    post:
      operationId: appendPath
      tags: [Paths, Logs]
      summary: Append lines to the log at a path
      description: >-
        This makes the log first if the path is free. Otherwise it is the same as an append by id.
      parameters:
        - name: Idempotency-Key
          in: header
          description: For 24 hours, the same key and body at this path replays the first answer.
          schema: { type: string }
        - name: If-None-Match
          in: header
          description: With `*`, write only if the path is free.
          schema: { type: string }
        - name: If-Match
          in: header
          description: Write only if the file at the path has this ETag.
          schema: { type: string }
      requestBody:
        content:
          application/x-ndjson:
            schema: { type: string }
      responses:
        "200":
          description: The batch is durable.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Appended" }
        "400": { $ref: "#/components/responses/Error" }
        "409": { $ref: "#/components/responses/Error" }
        "412": { $ref: "#/components/responses/Error" }
        "413": { $ref: "#/components/responses/Error" }
        default: { $ref: "#/components/responses/Error" }
    delete:
      operationId: deletePath
      tags: [Paths]
      summary: Delete the file at a path
      parameters:
        - name: If-Match
          in: header
          description: Delete only if the file has this ETag.
          schema: { type: string }
      responses:
        "200":
          description: The file as it was.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Deleted" }
        "404": { $ref: "#/components/responses/Error" }
        "412": { $ref: "#/components/responses/Error" }
        default: { $ref: "#/components/responses/Error" }

  /api/v1/folders/move:
    parameters:
      - $ref: "#/components/parameters/TenantId"
      - $ref: "#/components/parameters/UserId"
    post:
      operationId: moveFolder
      tags: [Paths]
      summary: Move the files whose paths have a prefix
      description: >-
        Each file's move is atomic, and keeps its id. Repeating the request finishes one that was interrupted. A path
        that is taken stops it with `PATH_EXISTS`, unless `replace` is set.
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/FolderMove" }
      responses:
        "200":
          description: How many files were moved.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/FolderMoved" }
        "409": { $ref: "#/components/responses/Error" }
        default: { $ref: "#/components/responses/Error" }

  /api/v1/folders/delete:
    parameters:
      - $ref: "#/components/parameters/TenantId"
      - $ref: "#/components/parameters/UserId"
    post:
      operationId: deleteFolder
      tags: [Paths]
      summary: Delete the files whose paths have a prefix
      description: >-
        Each file's deletion is atomic. Repeating the request finishes one that was interrupted.
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/FolderDeletion" }
      responses:
        "200":
          description: How many files were deleted.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/FolderDeleted" }
        default: { $ref: "#/components/responses/Error" }

  /api/v1/trash:
    parameters:
      - $ref: "#/components/parameters/TenantId"
      - $ref: "#/components/parameters/UserId"
    get:
      operationId: listTrash
      tags: [Trash]
      summary: List kept files, the latest to leave first
      parameters:
        - name: path
          in: query
          description: Only this path's earlier versions.
          schema: { type: string }
        - name: prefix
          in: query
          description: How the path starts, or the name of a file that had no path.
          schema: { type: string }
        - name: limit
          in: query
          description: The size of a page. It is 1,000 at most, and by default.
          schema: { type: integer, minimum: 1 }
        - name: cursor
          in: query
          description: The previous page's `nextCursor`.
          schema: { type: string }
      responses:
        "200":
          description: One page. Each file has `deletedAt` and `reason`.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/FileList" }
        default: { $ref: "#/components/responses/Error" }
    delete:
      operationId: emptyTrash
      tags: [Trash]
      summary: Purge every kept file
      responses:
        "200":
          description: How many files were purged.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/TrashEmptied" }
        default: { $ref: "#/components/responses/Error" }

  /api/v1/trash/{id}:
    parameters:
      - $ref: "#/components/parameters/FileId"
      - $ref: "#/components/parameters/TenantId"
      - $ref: "#/components/parameters/UserId"
    get:
      operationId: downloadKept
      tags: [Trash]
      summary: Download a kept file
      parameters:
        - $ref: "#/components/parameters/Range"
        - $ref: "#/components/parameters/IfRange"
        - $ref: "#/components/parameters/IfNoneMatch"
      responses:
        "200": { $ref: "#/components/responses/Content" }
        "206": { $ref: "#/components/responses/PartialContent" }
        "304": { $ref: "#/components/responses/NotModified" }
        "416": { $ref: "#/components/responses/BadRange" }
        "404": { $ref: "#/components/responses/Error" }
        default: { $ref: "#/components/responses/Error" }
    delete:
      operationId: purgeKept
      tags: [Trash]
      summary: Purge a kept file
      responses:
        "200": { $ref: "#/components/responses/File" }
        "404": { $ref: "#/components/responses/Error" }
        default: { $ref: "#/components/responses/Error" }

  /api/v1/trash/{id}/restore:
    parameters:
      - $ref: "#/components/parameters/FileId"
      - $ref: "#/components/parameters/TenantId"
      - $ref: "#/components/parameters/UserId"
    post:
      operationId: restoreKept
      tags: [Trash]
      summary: Make a kept file live again
      description: >-
        It has its id and its path again. The file that has the path by now is kept in its turn.
      responses:
        "200": { $ref: "#/components/responses/File" }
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
        - $ref: "#/components/parameters/ContentDigest"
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
        - $ref: "#/components/parameters/Path"
        - $ref: "#/components/parameters/KeepReplaced"
        - $ref: "#/components/parameters/ContentEncoding"
        - $ref: "#/components/parameters/ContentDigest"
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

  /files/{file_id}/thumbnail:
    parameters:
      - $ref: "#/components/parameters/PreviewFileId"
      - $ref: "#/components/parameters/TenantId"
      - $ref: "#/components/parameters/UserId"
    get:
      operationId: getThumbnail
      tags: [Preview]
      summary: Get a smaller copy of a picture
      description: >-
        The file is a JPEG, PNG, GIF, WebP or TIFF. The thumbnail is upright, has no metadata, and is never larger than
        the picture. Without `width` and `height` it fits 256 by 256. A 422 is `NOT_AN_IMAGE` or `IMAGE_TOO_LARGE`.
      parameters:
        - $ref: "#/components/parameters/Width"
        - $ref: "#/components/parameters/Height"
        - $ref: "#/components/parameters/Fit"
        - $ref: "#/components/parameters/Format"
        - $ref: "#/components/parameters/IfNoneMatch"
      responses:
        "200": { $ref: "#/components/responses/Thumbnail" }
        "304": { $ref: "#/components/responses/NotModified" }
        "404": { $ref: "#/components/responses/Error" }
        "422": { $ref: "#/components/responses/Error" }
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
      parameters:
        - $ref: "#/components/parameters/ContentEncoding"
        - $ref: "#/components/parameters/ContentDigest"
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
      parameters:
        - $ref: "#/components/parameters/IfMatchWrite"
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
      parameters:
        - $ref: "#/components/parameters/ContentEncoding"
        - $ref: "#/components/parameters/ContentDigest"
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
      parameters:
        - $ref: "#/components/parameters/IfMatchWrite"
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
        - $ref: "#/components/parameters/UploadDeferLength"
        - $ref: "#/components/parameters/UploadConcat"
        - $ref: "#/components/parameters/UploadChecksum"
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
      description: A chunk that is still being sent is interrupted first, so the offset holds.
      parameters:
        - $ref: "#/components/parameters/TusResumable"
      responses:
        "200": { $ref: "#/components/responses/UploadState" }
        "404": { $ref: "#/components/responses/Error" }
        default: { $ref: "#/components/responses/Error" }
    get:
      operationId: getUploadOffsetWithGet
      tags: [Resumable uploads]
      summary: Ask where a resumable upload stands, as HEAD does
      description: A caching proxy turns a `HEAD` into this. The answer has no body.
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
        - $ref: "#/components/parameters/UploadLength"
        - $ref: "#/components/parameters/UploadChecksum"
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
        "460":
          description: "`CHECKSUM_MISMATCH` of `Upload-Checksum`. Nothing of the chunk is kept."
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

  /signed/thumbnails/{id}:
    parameters:
      - $ref: "#/components/parameters/FileId"
    get:
      operationId: getThumbnailByLink
      tags: [Links]
      summary: Get the one thumbnail that a link was made for
      security: [{ link: [] }]
      parameters:
        - $ref: "#/components/parameters/IfNoneMatch"
      responses:
        "200": { $ref: "#/components/responses/Thumbnail" }
        "304": { $ref: "#/components/responses/NotModified" }
        "404": { $ref: "#/components/responses/Error" }
        "422": { $ref: "#/components/responses/Error" }
        default: { $ref: "#/components/responses/Error" }

  /api/v1/files/{id}/public-link:
    parameters:
      - $ref: "#/components/parameters/FileId"
      - $ref: "#/components/parameters/TenantId"
      - $ref: "#/components/parameters/UserId"
    get:
      operationId: getPublicLink
      tags: [Links]
      summary: Get a file's public link
      description: If the file has none, the answer is 404 `LINK_NOT_FOUND`.
      responses:
        "200": { $ref: "#/components/responses/PublicLink" }
        "404": { $ref: "#/components/responses/Error" }
        default: { $ref: "#/components/responses/Error" }
    put:
      operationId: createPublicLink
      tags: [Links]
      summary: Give a file a public link
      description: >-
        The link does not expire, and names no tenant or user. A file that has one keeps it. Unless the tenant's
        setting `publicLinks` is on, the answer is 403.
      responses:
        "200": { $ref: "#/components/responses/PublicLink" }
        "403": { $ref: "#/components/responses/Error" }
        "404": { $ref: "#/components/responses/Error" }
        default: { $ref: "#/components/responses/Error" }
    delete:
      operationId: revokePublicLink
      tags: [Links]
      summary: Revoke a file's public link
      description: The file may be in the trash. A link that is made afterwards has another URL.
      responses:
        "204": { description: The file has no public link. }
        "404": { $ref: "#/components/responses/Error" }
        default: { $ref: "#/components/responses/Error" }

  /public/{token}:
    parameters:
      - { name: token, in: path, required: true, schema: { type: string } }
    get:
      operationId: readByPublicLink
      tags: [Links]
      summary: Read a file, or a thumbnail of it, through its public link
      description: >-
        Anyone may cache the answer. For a thumbnail, give one of the server's `images.public_sizes` as `width`, as
        `height`, or as both. HTML and SVG are sandboxed and run no script.
      security: []
      parameters:
        - $ref: "#/components/parameters/Width"
        - $ref: "#/components/parameters/Height"
        - $ref: "#/components/parameters/Fit"
        - $ref: "#/components/parameters/Format"
        - $ref: "#/components/parameters/Range"
        - $ref: "#/components/parameters/IfRange"
        - $ref: "#/components/parameters/IfNoneMatch"
      responses:
        "200": { $ref: "#/components/responses/Content" }
        "206": { $ref: "#/components/responses/PartialContent" }
        "304": { $ref: "#/components/responses/NotModified" }
        "404": { $ref: "#/components/responses/Error" }
        "416": { $ref: "#/components/responses/BadRange" }
        "422": { $ref: "#/components/responses/Error" }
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
        - $ref: "#/components/parameters/ContentEncoding"
        - $ref: "#/components/parameters/ContentDigest"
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
        - $ref: "#/components/parameters/ContentEncoding"
        - $ref: "#/components/parameters/ContentDigest"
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
      description: A chunk that is still being sent is interrupted first, so the offset holds.
      security: [{ link: [] }]
      parameters:
        - $ref: "#/components/parameters/TusResumable"
      responses:
        "200": { $ref: "#/components/responses/UploadState" }
        "404": { $ref: "#/components/responses/Error" }
        default: { $ref: "#/components/responses/Error" }
    get:
      operationId: getUploadOffsetByLinkWithGet
      tags: [Links]
      summary: Ask where a resumable upload stands, as HEAD does
      description: A caching proxy turns a `HEAD` into this. The answer has no body.
      security: [{ link: [] }]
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
        - $ref: "#/components/parameters/UploadLength"
        - $ref: "#/components/parameters/UploadChecksum"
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
        "460":
          description: "`CHECKSUM_MISMATCH` of `Upload-Checksum`. Nothing of the chunk is kept."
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

  /api/v1/admin/tenants/{tenant}/s3-keys:
    parameters:
      - $ref: "#/components/parameters/Tenant"
    get:
      operationId: listS3Keys
      tags: [Administration]
      summary: List a tenant's S3 keys
      responses:
        "200":
          description: The keys, without their secrets.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/S3KeyList" }
        default: { $ref: "#/components/responses/Error" }
    post:
      operationId: createS3Key
      tags: [Administration]
      summary: Make a key for the S3 protocol
      requestBody:
        required: false
        content:
          application/json:
            schema: { $ref: "#/components/schemas/S3KeyRequest" }
      responses:
        "201":
          description: The secret is shown this once, and is not stored.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/S3Key" }
        default: { $ref: "#/components/responses/Error" }

  /api/v1/admin/tenants/{tenant}/s3-keys/{id}:
    parameters:
      - $ref: "#/components/parameters/Tenant"
      - $ref: "#/components/parameters/OpaqueId"
    delete:
      operationId: revokeS3Key
      tags: [Administration]
      summary: Revoke an S3 key
      responses:
        "204":
          description: Revoked in every process, with the URLs and forms that it has signed.
        "404": { $ref: "#/components/responses/Error" }
        default: { $ref: "#/components/responses/Error" }

  /api/v1/events:
    parameters:
      - $ref: "#/components/parameters/TenantId"
      - $ref: "#/components/parameters/UserId"
    get:
      operationId: readEvents
      tags: [Events]
      summary: Read or follow a user's events
      description: >-
        The events come in the order of their commits. With `Accept: text/event-stream` they are server-sent events, and
        `follow` is on by default.
      parameters:
        - $ref: "#/components/parameters/EventsAfter"
        - $ref: "#/components/parameters/EventsLimit"
        - $ref: "#/components/parameters/EventsFollow"
        - $ref: "#/components/parameters/LastEventId"
      responses:
        "200": { $ref: "#/components/responses/Events" }
        "410": { $ref: "#/components/responses/Error" }
        default: { $ref: "#/components/responses/Error" }

  /api/v1/admin/tenants/{tenant}/events:
    parameters:
      - $ref: "#/components/parameters/Tenant"
    get:
      operationId: readTenantEvents
      tags: [Events]
      summary: Read or follow the events of all of a tenant's users
      description: >-
        The events come in the order of their commits. With `Accept: text/event-stream` they are server-sent events, and
        `follow` is on by default.
      parameters:
        - $ref: "#/components/parameters/EventsAfter"
        - $ref: "#/components/parameters/EventsLimit"
        - $ref: "#/components/parameters/EventsFollow"
        - $ref: "#/components/parameters/LastEventId"
      responses:
        "200": { $ref: "#/components/responses/Events" }
        "410": { $ref: "#/components/responses/Error" }
        default: { $ref: "#/components/responses/Error" }

  /api/v1/admin/tenants/{tenant}/webhooks:
    parameters:
      - $ref: "#/components/parameters/Tenant"
    get:
      operationId: listWebhooks
      tags: [Events]
      summary: List a tenant's webhooks
      responses:
        "200":
          description: The webhooks, oldest first, without their secrets.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/WebhookList" }
        default: { $ref: "#/components/responses/Error" }
    post:
      operationId: createWebhook
      tags: [Events]
      summary: Have a tenant's events sent to a URL from now on
      description: Each delivery is a POST of one `Event`, signed as Standard Webhooks says.
      requestBody:
        required: true
        content:
          application/json:
            schema: { $ref: "#/components/schemas/WebhookRequest" }
      responses:
        "201":
          description: The secret is shown this once.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Webhook" }
        default: { $ref: "#/components/responses/Error" }

  /api/v1/admin/tenants/{tenant}/webhooks/{id}:
    parameters:
      - $ref: "#/components/parameters/Tenant"
      - $ref: "#/components/parameters/OpaqueId"
    get:
      operationId: getWebhook
      tags: [Events]
      summary: Show how far a webhook has come
      responses:
        "200":
          description: The webhook, without its secret.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Webhook" }
        "404": { $ref: "#/components/responses/Error" }
        default: { $ref: "#/components/responses/Error" }
    delete:
      operationId: deleteWebhook
      tags: [Events]
      summary: Delete a webhook
      responses:
        "204":
          description: No later event is sent to it.
        "404": { $ref: "#/components/responses/Error" }
        default: { $ref: "#/components/responses/Error" }

  /api/v1/admin/tenants/{tenant}/webhooks/{id}/replay:
    parameters:
      - $ref: "#/components/parameters/Tenant"
      - $ref: "#/components/parameters/OpaqueId"
    post:
      operationId: replayWebhook
      tags: [Events]
      summary: Have a webhook go on at once after a cursor
      description: This also ends a pause, and the wait for a retry. Send the webhook's own `cursor` to do only that.
      requestBody:
        required: false
        content:
          application/json:
            schema: { $ref: "#/components/schemas/ReplayRequest" }
      responses:
        "200":
          description: The webhook, at its new place.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Webhook" }
        "404": { $ref: "#/components/responses/Error" }
        "410": { $ref: "#/components/responses/Error" }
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
    EventsAfter:
      name: after
      in: query
      description: An event's id, or `latest` to skip all so far. Without it, the feed starts at the oldest event that is kept.
      schema: { type: string }
    EventsLimit:
      name: limit
      in: query
      description: The most events to send.
      schema: { type: integer, minimum: 1 }
    EventsFollow:
      name: follow
      in: query
      description: Stay open, and send each event as it is committed.
      schema: { type: boolean }
    LastEventId:
      name: Last-Event-ID
      in: header
      description: Where an event stream resumes. It beats `after`.
      schema: { type: string }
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
    Path:
      name: x-path
      in: header
      description: A path to store the file at, encoded as `x-file-name` is. The file there is replaced.
      schema: { type: string }
    KeepReplaced:
      name: x-keep-replaced
      in: header
      description: If true, the file that had the path only loses the path, and lives on under its id.
      schema: { type: boolean }
    Dedupe:
      name: x-dedupe
      in: header
      description: False gives the file an id of its own. Its bytes are still stored once.
      schema: { type: boolean }
    Width:
      name: width
      in: query
      description: The thumbnail's greatest width, in pixels.
      schema: { type: integer, minimum: 1, maximum: 4096 }
    Height:
      name: height
      in: query
      description: The thumbnail's greatest height, in pixels.
      schema: { type: integer, minimum: 1, maximum: 4096 }
    Fit:
      name: fit
      in: query
      description: "`contain` shows the whole picture. `cover` crops it to the shape of `width` and `height`."
      schema: { type: string, enum: [contain, cover], default: contain }
    Format:
      name: format
      in: query
      description: By default, only a picture with transparency becomes a PNG.
      schema: { type: string, enum: [jpeg, png] }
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
      description: >-
        The file's size. A new upload needs it, unless it defers its length or is a concatenation. A deferred length
        is given with any later chunk.
      schema: { type: integer, format: int64, minimum: 0 }
    UploadDeferLength:
      name: Upload-Defer-Length
      in: header
      description: Begins an upload whose size is not known yet.
      schema: { type: string, enum: ["1"] }
    UploadConcat:
      name: Upload-Concat
      in: header
      description: "`partial` begins a piece. `final;` and the pieces' URLs, separated by spaces, makes one file of them."
      schema: { type: string }
    UploadChecksum:
      name: Upload-Checksum
      in: header
      description: An algorithm, a space, and the chunk's digest in base64.
      schema: { type: string }
    ContentEncoding:
      name: Content-Encoding
      in: header
      description: With `gzip` the body is inflated, unless it is a file that is named or declared as gzip.
      schema: { type: string }
    ContentDigest:
      name: Content-Digest
      in: header
      description: The digest of the body as it is sent (RFC 9530). `Repr-Digest`, `Digest` and `Content-MD5` are checked too.
      schema: { type: string }
    IfMatchWrite:
      name: If-Match
      in: header
      description: >-
        Go ahead only if the file still has this ETag, and answer 412 otherwise. `If-None-Match` and
        `If-Unmodified-Since` are checked too.
      schema: { type: string }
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
    Events:
      description: One `Event` on each line, or in each server-sent event.
      headers:
        X-Latest-Cursor:
          description: The end of the feed when the request began. It is absent while the tenant records nothing.
          schema: { type: string }
      content:
        application/x-ndjson:
          schema: { $ref: "#/components/schemas/Event" }
        text/event-stream:
          schema: { type: string }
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
    Thumbnail:
      description: The thumbnail.
      headers:
        ETag: { $ref: "#/components/headers/ETag" }
      content:
        image/jpeg:
          schema: { type: string, format: binary }
        image/png:
          schema: { type: string, format: binary }
    PublicLink:
      description: The URL needs no headers.
      content:
        application/json:
          schema: { $ref: "#/components/schemas/PublicLink" }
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
        Upload-Defer-Length: { description: "`1` while the length is unknown.", schema: { type: string } }
        Upload-Concat: { description: Set for a piece and for a concatenation., schema: { type: string } }
        Upload-Expires: { $ref: "#/components/headers/Upload-Expires" }
        X-File-Id: { $ref: "#/components/headers/X-File-Id" }
    TusFeatures:
      description: What the server speaks.
      headers:
        Tus-Version: { $ref: "#/components/headers/Tus-Version" }
        Tus-Extension: { $ref: "#/components/headers/Tus-Extension" }
        Tus-Checksum-Algorithm: { description: The algorithms that `Upload-Checksum` may use., schema: { type: string } }
        Tus-Max-Size: { $ref: "#/components/headers/Tus-Max-Size" }

  schemas:
    FileId: { type: string, format: uuid, description: A UUIDv4. }
    Sha256: { type: string, pattern: "^[0-9a-f]{64}$" }
    ErrorCode:
      type: string
      enum:
        - CHECKSUM_MISMATCH
        - CURSOR_EXPIRED
        - FILE_NOT_FOUND
        - FILE_TOO_LARGE
        - FORBIDDEN
        - IDEMPOTENCY_CONFLICT
        - IMAGE_TOO_LARGE
        - INTERNAL_ERROR
        - INVALID_CHECKSUM
        - INVALID_FILE_ID
        - INVALID_IDENTITY
        - INVALID_NDJSON
        - INVALID_REQUEST
        - KEY_NOT_FOUND
        - LINK_NOT_FOUND
        - LINK_USED
        - LOCKED
        - METHOD_NOT_ALLOWED
        - MISSING_IDENTITY
        - NOT_AN_IMAGE
        - NOT_APPENDABLE
        - NOT_FOUND
        - OFFSET_MISMATCH
        - PATH_EXISTS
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
        - WEBHOOK_NOT_FOUND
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
        warnings:
          type: array
          description: Present while some background work is failing or stuck. Requests are still served.
          items:
            type: object
            required: [work, seconds, message]
            additionalProperties: false
            properties:
              work: { type: string, example: outbox }
              seconds: { type: integer, format: int64, description: How long it has been behind. }
              message: { type: string }
    File:
      type: object
      required: [objectId, bucket, fileName, size, mimeType, contentType, createdAt, lastModified, checksum, etag, metadata]
      additionalProperties: false
      properties:
        objectId: { $ref: "#/components/schemas/FileId" }
        bucket: { type: string, example: /bucket/acme/alice, description: "A label, not a path." }
        fileName: { type: string, description: Only a label. It may hold any text. }
        path: { type: string, description: Present when the file has one. }
        deletedAt: { type: string, format: date-time, description: When a kept file went to the trash. }
        reason: { type: string, description: "Why a kept file is in the trash: `deleted` or `replaced`." }
        purgeAt: { type: string, format: date-time, description: "When a kept file goes for good, unless it has no limit." }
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
        replacedId: { type: string, format: uuid, description: "The file that had the path, if one was replaced." }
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
    PathList:
      type: object
      required: [status, files, folders]
      additionalProperties: false
      properties:
        status: { type: string, enum: [success] }
        files:
          type: array
          items: { $ref: "#/components/schemas/File" }
        folders:
          type: array
          items: { type: string, example: reports/2026/ }
        nextCursor: { type: string, description: Present while more follow. }
    CopyRequest:
      type: object
      required: [path]
      additionalProperties: false
      properties:
        path: { type: string }
        fileName: { type: string, description: The path's last part by default. }
        mimeType: { type: string, description: A declared type. }
        metadata:
          type: object
          description: The source's by default.
          additionalProperties: { type: string }
        expiresIn: { type: integer, format: int64, minimum: 0, description: "Seconds. Without it, the copy does not expire." }
        keepReplaced: { type: boolean, description: "As `x-keep-replaced`." }
        checksum: { type: string, description: "The SHA-256 that the source must have. A log may have grown since it was looked up." }
    FolderMove:
      type: object
      required: [from, to]
      additionalProperties: false
      properties:
        from: { type: string, example: drafts/ }
        to: { type: string, example: reports/ }
        replace: { type: boolean, description: Replace the files that are in the way. }
    FolderDeletion:
      type: object
      required: [prefix]
      additionalProperties: false
      properties:
        prefix: { type: string, minLength: 1, example: drafts/ }
    FolderMoved:
      type: object
      required: [status, moved]
      additionalProperties: false
      properties:
        status: { type: string, enum: [success] }
        moved: { type: integer, format: int64 }
    FolderDeleted:
      type: object
      required: [status, deleted]
      additionalProperties: false
      properties:
        status: { type: string, enum: [success] }
        deleted: { type: integer, format: int64 }
    TrashEmptied:
      type: object
      required: [status, purged]
      additionalProperties: false
      properties:
        status: { type: string, enum: [success] }
        purged: { type: integer, format: int64 }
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
        path: { type: string, nullable: true, description: "Moves the file, which keeps its id. `null` takes its path away." }
        replace: { type: boolean, description: "Replace the file that has the path. Otherwise the answer is 409 `PATH_EXISTS`." }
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
        prefix: { type: string, description: The files whose paths start with this. }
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
        thumbnail: { $ref: "#/components/schemas/ThumbnailOptions" }
    ThumbnailOptions:
      type: object
      description: Makes the link one to this thumbnail alone, which is shown inline unless `disposition` says otherwise.
      properties:
        width: { type: integer, minimum: 1, maximum: 4096 }
        height: { type: integer, minimum: 1, maximum: 4096 }
        fit: { type: string, enum: [contain, cover], default: contain }
        format: { type: string, enum: [jpeg, png] }
    PublicLink:
      type: object
      required: [url]
      properties:
        url: { type: string }
    UploadLinkRequest:
      type: object
      additionalProperties: false
      properties:
        expiresIn:
          type: integer
          minimum: 1
          description: Seconds, 600 if left out. At most seven days, unless the server sets another limit.
        maxSize: { type: integer, format: int64, minimum: 0, description: Bytes. The tenant's limit applies too. }
        path: { type: string, description: Where the file goes. The link's holder cannot choose one. }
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
        keptBytes: { type: integer, format: int64, description: "In the trash, and present if there are any. They count toward quotas too." }
        keptFiles: { type: integer, format: int64 }
    Quota:
      type: object
      required: [id, bytes, files, maxBytes, maxFiles]
      additionalProperties: false
      properties:
        id: { type: string }
        bytes: { type: integer, format: int64 }
        files: { type: integer, format: int64 }
        keptBytes: { type: integer, format: int64, description: "In the trash, and present if there are any. They count toward quotas too." }
        keptFiles: { type: integer, format: int64 }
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
        keepDeletedSeconds: { type: integer, format: int64, description: "How long the trash keeps a file. 0 means that it keeps none." }
        publicLinks: { type: boolean, description: Whether files may have public links. }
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
        keepDeletedSeconds: { type: integer, format: int64, minimum: 0, description: "How long the trash keeps a file. 0 keeps none." }
        publicLinks: { type: boolean, description: "Whether files may have public links. While it is off, existing ones are a 404." }
        keepEventsSeconds: { type: integer, format: int64, minimum: 0, description: "How long events are kept. 0 records none, or keeps 7 days for a webhook." }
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
        keepDeletedSeconds: { type: integer, format: int64, minimum: 0, description: "How long the trash keeps a file. 0 keeps none." }
        publicLinks: { type: boolean, description: "Whether files may have public links. While it is off, existing ones are a 404." }
        keepEventsSeconds: { type: integer, format: int64, minimum: 0, description: "How long events are kept. 0 records none, or keeps 7 days for a webhook." }
        custom: { type: boolean, description: False while the configured defaults apply. }
        usage: { $ref: "#/components/schemas/Usage" }
    Event:
      type: object
      required: [id, type, timestamp, data]
      additionalProperties: false
      properties:
        id: { type: string, description: Also the cursor for what follows. }
        type:
          type: string
          enum:
            [file.created, file.updated, file.appended, file.deleted, file.restored, file.expired, file.damaged,
             document.ingested, document.failed, document.deleted, user.erased]
        timestamp: { type: string, format: date-time }
        data:
          type: object
          required: [tenant, user]
          additionalProperties: false
          properties:
            tenant: { type: string }
            user: { type: string }
            file: { $ref: "#/components/schemas/File" }
            offset: { type: integer, format: int64, description: Where the appended lines start. }
            nextOffset: { type: integer, format: int64, description: Where they end. }
            replacedBy: { $ref: "#/components/schemas/FileId" }
            document: { $ref: "#/components/schemas/Document" }
            job:
              type: object
              required: [job_id, error]
              additionalProperties: false
              properties:
                job_id: { type: string }
                error: { type: string }
    WebhookRequest:
      type: object
      required: [url]
      additionalProperties: false
      properties:
        url: { type: string, maxLength: 2048 }
        types:
          type: array
          description: Types of events, or families such as `file.*`. Empty means all.
          items: { type: string }
    ReplayRequest:
      type: object
      additionalProperties: false
      properties:
        after: { type: string, description: "An event's id, or `latest`. Without it, every event that is kept is sent." }
    Webhook:
      type: object
      required: [id, url, types, createdAt, paused, lag, lagSeconds, failures, missed]
      additionalProperties: false
      properties:
        id: { type: string }
        url: { type: string }
        types: { type: array, items: { type: string }, description: Empty means all. }
        createdAt: { type: string, format: date-time }
        secret: { type: string, description: Only when it is made. }
        paused: { type: boolean, description: "True for one that came with a backup, until it is replayed." }
        cursor: { type: string, description: The last event that it is done with. }
        lag: { type: integer, format: int64, description: "The tenant's events after the cursor, of any type." }
        lagSeconds: { type: integer, format: int64, description: The age of the first of them. }
        lastDeliveredAt: { type: string, format: date-time }
        failures: { type: integer, description: The tries that have failed since the last success. }
        lastError: { type: string, description: It stays after a success. }
        lastErrorAt: { type: string, format: date-time }
        nextAttemptAt: { type: string, format: date-time }
        missed: { type: integer, format: int64, description: "The events, of any type, that expired before their turn." }
        lastGapAt: { type: string, format: date-time, description: "When events last expired before their turn, or may have been lost with a catalog." }
    WebhookList:
      type: object
      required: [status, webhooks]
      additionalProperties: false
      properties:
        status: { type: string, enum: [success] }
        webhooks: { type: array, items: { $ref: "#/components/schemas/Webhook" } }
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
        bucket: { type: string, description: "The user's name in the S3 protocol: the id, or an alias if S3 does not allow that." }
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
    S3KeyRequest:
      type: object
      additionalProperties: false
      properties:
        name: { type: string, description: A label for people. }
        user: { type: string, description: Confines the key to this user's bucket. }
    S3Key:
      type: object
      required: [id, accessKeyId, name, createdAt]
      additionalProperties: false
      properties:
        id: { type: string }
        accessKeyId: { type: string }
        secretAccessKey: { type: string, description: Only in the answer that makes the key. }
        name: { type: string }
        user: { type: string, description: "The only user that the key acts for, if it has one." }
        bucket: { type: string, description: That user's bucket. }
        createdAt: { type: string, format: date-time }
    S3KeyList:
      type: object
      required: [status, keys]
      additionalProperties: false
      properties:
        status: { type: string, enum: [success] }
        keys:
          type: array
          items: { $ref: "#/components/schemas/S3Key" }
    RotateRequest:
      type: object
      additionalProperties: false
      properties:
        keepOld: { type: boolean, description: False voids every link issued so far. True if left out. }
