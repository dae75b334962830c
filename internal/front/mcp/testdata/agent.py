"""Uses each tool through the official Python client, which also checks the results against their schemas."""

import asyncio
import sys

import httpx2
from mcp import Client
from mcp.client.streamable_http import streamable_http_client


async def main(url, credentials):
    async with (
        httpx2.AsyncClient(headers={"Authorization": credentials}, timeout=120, trust_env=False) as http,
        Client(streamable_http_client(url, http_client=http)) as client,
    ):

        async def call(tool, **arguments):
            return (await client.call_tool(tool, arguments)).structured_content

        print(*sorted(tool.name for tool in (await client.list_tools()).tools))
        best = (await call("search", text="company"))["matches"][0]["name"]
        print((await call("describe", name=best))["name"])
        saved = (await call("describe", name="Headcount"))["sparql"]
        assert (await call("explain", sparql=saved))["steps"]
        answer = await call("query", sparql=saved)
        print(answer["rows"], answer["truncated"])
        failure = await client.call_tool("describe", {"name": ":Frm"})
        print(failure.is_error, failure.content[0].text.splitlines()[1])


asyncio.run(main(*sys.argv[1:]))
