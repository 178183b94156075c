export { loadEnvironment } from "../../src/research/environments/token-forcing.ts";
