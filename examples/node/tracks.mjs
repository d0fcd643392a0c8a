// Stores, finds, lists and removes a few tracks. docs/languages.md says how to run it.
import { promisify } from "node:util";
import grpc from "@grpc/grpc-js";
import protoLoader from "@grpc/proto-loader";

const protoDirectory = process.argv[2] ?? "../../proto";
const address = process.env.KEYLEAF_SERVER ?? "127.0.0.1:7411";
const tracks = new Map([[300, "Low Tide"], [450, "Thaw"], [777, "Été"]]);

const definition = protoLoader.loadSync("keyleaf/v1/index_service.proto", {
  includeDirs: [protoDirectory],
  longs: String, // A key has 64 bits, more than a Number holds.
  enums: String,
  defaults: true,
});
const { IndexService } = grpc.loadPackageDefinition(definition).keyleaf.v1;
const index = new IndexService(address, grpc.credentials.createInsecure());

// Without a deadline, a call may wait for ever.
const soon = () => ({ deadline: Date.now() + 30_000 });
const call = (method, request) => promisify(index[method]).call(index, request, soon());

try {
  for (const [integer, title] of tracks) {
    const value = { data: Buffer.from(title) };
    const { outcome } = await call("Insert", { key: { integer }, value });
    console.log(`insert ${integer} ${outcome}`);
  }

  // A missing key is an answer, not an error.
  for (const integer of [777, 778]) {
    const { found, value } = await call("Search", { key: { integer } });
    console.log(`search ${integer} ${found ? value.data : "is missing"}`);
  }

  // A range includes both ends, and arrives in chunks.
  const range = { start: { integer: 300 }, end: { integer: 450 } };
  for await (const { entries } of index.RangeSearch({ range }, soon())) {
    for (const { key, value } of entries) console.log(`range ${key.integer} ${value.data}`);
  }

  const removed = await call("Delete", { key: { integer: 450 } });
  console.log(`delete 450 ${removed.value.data}`);
} catch (error) {
  console.error(`${address}: ${error.message}`);
  process.exitCode = 1;
} finally {
  index.close();
}
