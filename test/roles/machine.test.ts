import { expect, test } from "vitest";
import { containerBytesLeft } from "../../src/roles/machine.js";
import { scratchFolder } from "../support/cli.js";
import { controlGroups } from "../support/control-groups.js";

const at = scratchFolder();

const inFolder = (folder, files) =>
  Object.fromEntries(Object.entries(files).map(([name, text]) => [`${folder}/${name}`, `${text}`]));
const version2 = (folder, limit, usage, stat = "") =>
  inFolder(folder, { "memory.max": limit, "memory.current": usage, "memory.stat": stat });
const version1 = (folder, limit, usage, stat = "") =>
  inFolder(`memory/${folder}`, { "memory.limit_in_bytes": limit, "memory.usage_in_bytes": usage, "memory.stat": stat });
const NO_LIMIT_IN_VERSION_1 = "9223372036854771712";

test.for([
  ["no control groups", Infinity, {}],
  ["no limit", Infinity, { self: "0::/a", ...version2("a", "max", 900) }],
  [
    "a page cache that fills it",
    800,
    { self: "0::/", ...version2(".", 1000, 1000, "inactive_file 500\nactive_file 300") },
  ],
  [
    "files in tmpfs and mapped files",
    250,
    { self: "0::/", ...version2(".", 1000, 900, "file 700\nshmem 500\nfile_mapped 50\ninactive_file 200") },
  ],
  [
    "a parent that others have nearly filled",
    300,
    {
      self: "0::/a/b",
      ...version2("a", 2000, 1900, "inactive_file 200"),
      ...version2("a/b", 1000, 300, "inactive_file 100"),
    },
  ],
  ["a lower limit that throttles", 500, { self: "0::/a", ...version2("a", 1000, 100), "a/memory.high": "600" }],
  ["more in use than its limit", 0, { self: "0::/a", ...version2("a", 1000, 1200) }],
  ["only a limit to read", 1000, { self: "0::/a", "a/memory.max": "1000" }],
  [
    "version 1, and the cache of its children",
    700,
    {
      self: "5:cpu:/other\n4:memory:/a\n0::/",
      ...version1("a", 1000, 1000, "inactive_file 1\ntotal_inactive_file 400\ntotal_active_file 300"),
    },
  ],
  ["version 1, mounted as the topmost", 900, { self: "4:cpu,memory:/docker/a", ...version1(".", 1000, 100) }],
  [
    "version 1, and a parent out of sight",
    900,
    { self: "4:memory:/", ...version1(".", NO_LIMIT_IN_VERSION_1, 100, "hierarchical_memory_limit 1000") },
  ],
])("a container with %s has %d bytes left", ([name, bytes, files]) => {
  expect(containerBytesLeft(controlGroups(at(name), files))).toBe(bytes);
});
