export { defaults, loadEnvironment } from "../../src/research/environments/optimizer-research.ts";
