import { writeFileSync } from 'node:fs';
import { policyJsonSchema } from '../dist/authoring/checking/json-schema.js';

writeFileSync(new URL('../schema/policy.schema.json', import.meta.url), policyJsonSchema());
