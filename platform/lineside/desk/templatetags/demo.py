from django import template

from lineside.demo.progress import demo_progress

register = template.Library()
register.simple_tag(demo_progress)
