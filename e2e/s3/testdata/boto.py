"""Exits with 0 if boto3 gets from Cubby what it would from S3."""

import io
import os

import boto3
import requests
from botocore.exceptions import ClientError

s3 = boto3.client("s3", endpoint_url=os.environ["S3_ENDPOINT"])
web = requests.Session()
web.verify = os.environ.get("AWS_CA_BUNDLE", True)
at = {"Bucket": "photos", "Key": "a+b %20//../é.txt"}


def read(**where):
    return s3.get_object(**where)["Body"].read()


s3.create_bucket(Bucket="photos")
s3.put_object(**at, Body=b"")
s3.put_object(**at, Body=b"hello", Metadata={"Order-Id": "7"}, ChecksumAlgorithm="SHA256")
assert s3.head_object(**at)["Metadata"] == {"order-id": "7"}
assert read(**at, ChecksumMode="ENABLED") == b"hello"
assert read(**at, ChecksumMode="ENABLED", Range="bytes=1-2") == b"el"

large, back = os.urandom(9 << 20), io.BytesIO()
s3.upload_fileobj(io.BytesIO(large), "photos", "large")
s3.copy({"Bucket": "photos", "Key": "large"}, "photos", "copy")
s3.download_fileobj("photos", "copy", back)
assert back.getvalue() == large

# By default, boto3 signs URLs and forms with version 2.
link = {"Bucket": "photos", "Key": "a+b %é"}
url = s3.generate_presigned_url("put_object", {**link, "ContentType": "a/b", "Metadata": {"k": "v"}})
assert "AWSAccessKeyId" in url
assert web.put(url, b"by link", headers={"Content-Type": "a/b"}).status_code == 200
answer = web.get(s3.generate_presigned_url("get_object", {**link, "ResponseContentDisposition": 'attachment; filename="a b"'}))
assert (answer.content, answer.headers["Content-Type"], answer.headers["x-amz-meta-k"]) == (b"by link", "a/b", "v")
assert answer.headers["Content-Disposition"] == 'attachment; filename="a b"'
assert web.get(s3.generate_presigned_url("get_object", link, ExpiresIn=-5)).status_code == 403
assert web.get(s3.generate_presigned_url("list_objects", {"Bucket": "photos"})).status_code == 200
form = s3.generate_presigned_post("photos", "up/${filename}")
assert web.post(form["url"], form["fields"], files={"file": ("cat.txt", b"by form")}).status_code == 204
assert read(Bucket="photos", Key="up/cat.txt") == b"by form"

pages = s3.get_paginator("list_objects_v2").paginate(Bucket="photos", PaginationConfig={"PageSize": 2})
keys = [o["Key"] for page in pages for o in page["Contents"]]
assert keys == [at["Key"], link["Key"], "copy", "large", "up/cat.txt"], keys
try:
    s3.delete_bucket(Bucket="photos")
    raise AssertionError("a bucket with objects was deleted")
except ClientError as refusal:
    assert refusal.response["Error"]["Code"] == "BucketNotEmpty"
s3.delete_objects(Bucket="photos", Delete={"Objects": [{"Key": key} for key in keys]})
s3.delete_bucket(Bucket="photos")
