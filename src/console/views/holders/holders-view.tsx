import { Page } from '../../ui/layout.js';

export function HoldersView() {
  return <Page title="Holders" />;
}
