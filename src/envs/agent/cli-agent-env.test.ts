import { testCliAgents } from "../../../test/support/cli-agent-cases.ts";

testCliAgents("folder");
