// Runs the SQL on standard input and prints each row as comma-separated text.
import { readFileSync } from "node:fs";
import { DuckDBInstance } from "@duckdb/node-api";

const database = await DuckDBInstance.create(":memory:", { autoinstall_known_extensions: "false" });
const connection = await database.connect();
const result = await connection.runAndReadAll(readFileSync(0, "utf8"));
for (const row of result.getRowsJson()) console.log(row.join(","));
