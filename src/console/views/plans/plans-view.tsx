import { Page } from '../../ui/layout.js';

export function PlansView() {
  return <Page title="Plans" />;
}
