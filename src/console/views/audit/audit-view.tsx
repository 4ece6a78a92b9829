import { Page } from '../../ui/layout.js';

export function AuditView() {
  return <Page title="Audit" />;
}
