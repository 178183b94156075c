/** What Vitest does before and after each test file. */
import "./sparing.js";
import { afterAll, vi } from "vitest";

// The next file may have the same process.
afterAll(() => void vi.unstubAllEnvs());
